# Each folder uses only those before it: base, sharing, arcus, protocol, shared, stats, worker.
subdir('arcus')

# These do no I/O, so unit tests and the fuzzer build them too.
gateway_protocol_sources = gateway_arcus_sources + files(
    'base/buffer.c',
    'base/failure.c',
    'base/hash.c',
    'protocol/cluster.c',
    'protocol/parser.c',
    'protocol/replies.c',
    'protocol/syntax.c',
    'sharing/deadline.c',
    'sharing/link.c',
    'sharing/pool.c',
    'stats/escape.c',
)

# A build without programs can still make it on request, to run it under a sanitizer.
executable('arcline-gateway',
    gateway_protocol_sources,
    files(
        'acceptor.c',
        'base/listener.c',
        'base/system.c',
        'main.c',
        'shared/options.c',
        'stats/http.c',
        'stats/prometheus.c',
        'stats/stats.c',
        'supervisor.c',
        'worker/admission.c',
        'worker/dispatch.c',
        'worker/eviction.c',
        'worker/forward.c',
        'worker/jobs.c',
        'worker/memory.c',
        'worker/session.c',
        'worker/versions.c',
        'worker/waiting.c',
        'worker/worker.c',
    ),
    include_directories: internal_include, # for lib/fair
    dependencies: [arcline_dep, jemalloc],
    build_by_default: build_programs,
    install: build_programs,
)
