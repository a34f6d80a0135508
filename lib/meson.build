subdir('include/arcline')
subdir('core')
subdir('log')
subdir('stats')
subdir('net')
subdir('tcp')
subdir('proto')
subdir('ring')
subdir('codec')
subdir('discovery')
subdir('client')
subdir('cache')
subdir('doctor')

libm = cc.find_library('m')
library_dependencies = [
    dpdk, threads, zookeeper, cares, jemalloc, crypto, deflate, jansson, libm,
]
version_map = meson.current_source_dir() / 'version.map'

libarcline = both_libraries('arcline', sources,
    c_args: ['-DARC_USE_JEMALLOC=@0@'.format(jemalloc.found().to_int())],
    gnu_symbol_visibility: 'hidden',
    include_directories: internal_include,
    dependencies: library_dependencies,
    # nodelete: a thread that waits for a hung ZooKeeper may outlive its client.
    link_args: ['-Wl,--version-script=' + version_map, '-Wl,-z,nodelete'],
    link_depends: version_map,
    version: meson.project_version(),
    install: true,
)

# What a user of the library sees.
arcline_dep = declare_dependency(
    include_directories: public_include,
    link_with: libarcline.get_shared_lib(),
    dependencies: threads,
)
meson.override_dependency('arcline', arcline_dep)

# Every layer, for tests and benchmarks.
arcline_internal_dep = declare_dependency(
    include_directories: internal_include,
    link_with: libarcline.get_static_lib(),
    dependencies: library_dependencies,
)

import('pkgconfig').generate(libarcline,
    description: 'Kernel-bypass client for Arcus and memcached clusters',
)
