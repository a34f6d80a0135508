add_languages('cpp', native: false)
gtest = dependency('gtest', include_type: 'system')
gtest_main = dependency('gtest_main', include_type: 'system')

# Each folder adds `name: {'sources': files, 'threaded': bool, 'own_main': bool, 'link_with': lib}`.
# The threaded suites also run under ThreadSanitizer.
suites = {}
subdir('core')
subdir('net')
subdir('tcp')
subdir('proto')
subdir('ring')
subdir('codec')
subdir('discovery')
subdir('dpdk')
subdir('client')
subdir('cache')
subdir('collections')
subdir('failures')
subdir('gateway')
subdir('gateway_arcus')
subdir('host')
subdir('live')
subdir('perf')
subdir('released')
subdir('simulation')

threaded_programs = []
foreach name, suite : suites
    # One translation unit a suite: GoogleTest's headers dominate compile and lint time.
    program = executable('test-' + name, suite['sources'],
        cpp_args: ['-DTEST_DATA_DIR="@0@"'.format(meson.current_source_dir() / 'data')],
        link_with: suite.get('link_with', []),
        dependencies: [
            arcline_internal_dep,
            jansson,
            suite.get('own_main', false) ? gtest : gtest_main,
        ],
        override_options: ['unity=on', 'unity_size=100', 'optimization=0'],
    )
    threaded = suite.get('threaded', false)
    if threaded
        threaded_programs += program
    endif
    test(name, program, protocol: 'gtest', timeout: 300, suite: threaded ? ['threaded'] : [])
endforeach
if threaded_programs.length() > 0
    alias_target('threaded-tests', threaded_programs)
endif
