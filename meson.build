project('arcline', 'c',
    version: '0.1.0',
    meson_version: '>= 1.0',
    default_options: [
        'c_std=c11',
        'cpp_std=c++17',
        'buildtype=debugoptimized',
        'warning_level=2',
    ],
)

cc = meson.get_compiler('c')
add_project_arguments(
    '-D_GNU_SOURCE',
    '-DARC_VERSION_TEXT="@0@"'.format(meson.project_version()),
    cc.get_supported_arguments(
        '-Wformat=2',
        '-Wmissing-prototypes',
        '-Wshadow',
        '-Wstrict-prototypes',
        '-Wundef',
        '-Wvla',
        '-Wwrite-strings',
        '-fno-semantic-interposition',
    ),
    language: 'c',
)

# The packages are made from this build, so they run what was tested and measured. The stack
# protector is left out: it would add work to every request.
add_project_arguments(cc.get_supported_arguments('-fstack-clash-protection'), language: 'c')
add_project_link_arguments('-Wl,-z,relro,-z,now', language: 'c')
if get_option('optimization') not in ['plain', '0'] and get_option('b_sanitize') == 'none'
    if cc.get_define('_FORTIFY_SOURCE', args: '-O2') == ''
        add_project_arguments('-D_FORTIFY_SOURCE=2', language: 'c')
    endif
endif

# DPDK's -march=corei7 otherwise tunes for 2008, and zeroes small structs with a slow `rep stos`.
# Pairing scalar stores into vectors stalls the loads that follow. Neither needs a newer CPU.
if host_machine.cpu_family() == 'x86_64'
    add_project_arguments(cc.get_supported_arguments('-mtune=skylake', '-fno-tree-slp-vectorize'),
        language: 'c',
    )
endif

x86_simd = get_option('simd') and host_machine.cpu_family() == 'x86_64'
if x86_simd
    add_project_arguments('-DARC_X86_SIMD', language: 'c')
endif
neon = get_option('simd') and host_machine.cpu_family() == 'aarch64' and host_machine.endian() == 'little'
if neon
    add_project_arguments('-DARC_NEON', language: 'c')
endif
if get_option('fuzz')
    add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
threads = dependency('threads')
crypto = dependency('libcrypto')
deflate = dependency('libdeflate')
zlib = dependency('zlib')
cares = dependency('libcares', include_type: 'system')
jansson = dependency('jansson', include_type: 'system')
cc.has_header('xxhash.h', required: true) # inlined, so nothing is linked
zookeeper = cc.find_library('zookeeper_mt', has_headers: 'zookeeper/zookeeper.h')

# Sanitizers must see every allocation, so they get the C library's allocator.
use_jemalloc = get_option('jemalloc').disable_auto_if(get_option('b_sanitize') != 'none')
jemalloc = dependency('jemalloc', required: not use_jemalloc.disabled() ? true : use_jemalloc)

public_include = include_directories('lib/include')
internal_include = include_directories('lib/include', 'lib', 'drivers')

# Each folder adds its files to this list.
sources = []
subdir('drivers/dpdk')
subdir('drivers/socket')
subdir('lib')

wanted = {'auto': not meson.is_subproject(), 'true': true, 'false': false}
subdir('apps')
if wanted[get_option('programs')]
    subdir('perf')
endif
if wanted[get_option('tests')]
    subdir('tests')
endif
if get_option('fuzz')
    subdir('tests/fuzz')
endif
