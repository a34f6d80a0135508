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
subdir('telemetry')
subdir('client')
subdir('cache')
subdir('doctor')

libm = cc.find_library('m')
library_dependencies = [dpdk, threads, zookeeper, cares, crypto, deflate, zlib, jansson, libm]
version_map = meson.current_source_dir() / 'version.map'

# Not both_libraries(): arcline.pc would then require libdpdk, and pass on its -march.
libarcline = shared_library('arcline', sources,
    c_args: ['-DARC_USE_JEMALLOC=@0@'.format(jemalloc.found().to_int())],
    gnu_symbol_visibility: 'hidden',
    include_directories: internal_include,
    # Only jemalloc's header: core/alloc.c says why.
    dependencies: [library_dependencies, jemalloc.partial_dependency(compile_args: true)],
    # nodelete: a thread that waits for a hung ZooKeeper may outlive its client.
    link_args: ['-Wl,--version-script=' + version_map, '-Wl,-z,nodelete'],
    link_depends: version_map,
    version: meson.project_version(),
    install: true,
)
libarcline_static = static_library('arcline',
    objects: libarcline.extract_all_objects(recursive: false),
    install: true,
)

# Meson does not reveal a dependency's flags, so pkg-config is asked for DPDK's.
pkg_config = find_program('pkg-config', 'pkgconf')
dpdk_modules = environment()
dpdk_modules.prepend('PKG_CONFIG_PATH', dpdk.get_variable('pcfiledir'), get_option('pkg_config_path'))
dpdk_cflags = run_command(pkg_config, '--cflags', 'libdpdk-libs', env: dpdk_modules, check: true)
dpdk_libs = run_command(pkg_config, '--static', '--libs', 'libdpdk', env: dpdk_modules, check: true)

# What DPDK's headers need, without its choice of CPU. Their inline functions use up to SSE4.2,
# which -msse4.2 adds to whichever -march the application gives.
dpdk_header_args = host_machine.cpu_family().startswith('x86') ? ['-msse4.2'] : []
foreach flag : dpdk_cflags.stdout().split()
    if flag.split('=')[0] not in ['-march', '-mcpu', '-mtune']
        dpdk_header_args += flag
    endif
endforeach

import('pkgconfig').generate(libarcline,
    description: 'Kernel-bypass client for Arcus and memcached clusters',
    extra_cflags: dpdk_header_args,
    libraries_private: [
        dpdk_libs.stdout().strip(), threads, zookeeper, cares, crypto, deflate, zlib, jansson, libm,
    ],
)

# What a user of the library sees: the same as through arcline.pc.
parent_args = []
foreach flag : dpdk_header_args
    parent_args += flag.replace('-I/', '-isystem' + meson.get_external_property('sys_root', '') + '/')
endforeach
arcline_dep = declare_dependency(
    compile_args: parent_args,
    include_directories: public_include,
    link_with: libarcline,
    dependencies: threads,
)
meson.override_dependency('arcline', arcline_dep)
# For our own programs that also call DPDK. arcline_dep already gives them its headers.
dpdk_libraries = dpdk.partial_dependency(link_args: true)

# Every layer, for tests and benchmarks.
arcline_internal_dep = declare_dependency(
    include_directories: internal_include,
    link_with: libarcline_static,
    dependencies: [library_dependencies, jemalloc],
)
