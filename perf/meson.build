perf_dependencies = [
    arcline_internal_dep,
    dependency('jansson', include_type: 'system'),
    cc.find_library('m'),
]
perf_common = static_library('perf-common',
    'common/clock.c',
    'common/distribution.c',
    'common/program.c',
    'common/result.c',
    'common/settings.c',
    'common/summary.c',
    'common/workload.c',
    'peers/peer.c',
    'responder/port.c',
    'responder/server.c',
    'responder/session.c',
    'responder/wire.c',
    'tool/backlog.c',
    'tool/load.c',
    'tool/nodes.c',
    'tool/options.c',
    'tool/run.c',
    'tool/team.c',
    dependencies: perf_dependencies,
    # Values and checksums should be vectorised, which GCC 12 hardly does at -O2.
    override_options: get_option('optimization') == '2' ? ['optimization=3'] : [],
)
perf_dep = declare_dependency(
    include_directories: include_directories('.'),
    link_with: perf_common,
    dependencies: perf_dependencies,
)

executable('arcline-perf', 'tool/main.c', dependencies: perf_dep, install: true)
executable('perf-responder', 'responder/main.c', dependencies: perf_dep)
executable('perf-round-trip', 'responder/round_trip.c', dependencies: perf_dep)
executable('perf-front', 'front/main.c', dependencies: perf_dep)
executable('perf-poll', 'poll/client.c', 'poll/main.c', 'poll/region.c', 'poll/run.c',
    dependencies: perf_dep,
)
executable('perf-micro', 'micro/codec.c', 'micro/main.c', 'micro/request.c', 'micro/transport.c',
    dependencies: perf_dep,
)

executable('perf-clients', 'peers/clients.c', dependencies: perf_dep)
executable('perf-socket', 'peers/socket.c', dependencies: perf_dep)
libmemcached = dependency('libmemcached', required: false, include_type: 'system')
if libmemcached.found()
    executable('perf-libmemcached', 'peers/libmemcached.c', dependencies: [perf_dep, libmemcached])
endif
# The benchmarks compile it, on the client host, so that the build needs no JDK.
import('fs').copyfile('peers/Spymemcached.java')
