suites += {'dpdk': {
    'sources': files(
        'test_arguments.cpp',
        'test_attach.cpp',
        'test_capture.cpp',
        'test_inbox.cpp',
        'test_plan.cpp',
        'test_port.cpp',
        'test_steering.cpp',
        'test_threads.cpp',
    ),
    'threaded': true,
}}

# dts/suites/dpdk/test_embedding.py runs it.
executable('dts-reopen', 'reopen.c', dependencies: arcline_dep)
# And dts/suites/tools/test_operations.py this one.
executable('dts-operated', 'operated.c', dependencies: arcline_dep)
