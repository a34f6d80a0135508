suites += {'dpdk': {
    'sources': files(
        'test_arguments.cpp',
        'test_attach.cpp',
        'test_capture.cpp',
        'test_dma.cpp',
        'test_inbox.cpp',
        'test_plan.cpp',
        'test_port.cpp',
        'test_recovery.cpp',
        'test_steering.cpp',
        'test_threads.cpp',
    ),
    'threaded': true,
}}

# The suites in dts/suites/dpdk run it.
executable('dts-reopen', 'reopen.c', dependencies: [arcline_dep, dpdk_libraries])
# And dts/suites/tools/test_operations.py this one.
executable('dts-operated', 'operated.c', dependencies: arcline_dep)
