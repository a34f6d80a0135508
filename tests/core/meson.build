suites += {
    'core': {
        'sources': files(
            'test_alloc.cpp',
            'test_config.cpp',
            'test_config_file.cpp',
            'test_config_program.cpp',
            'test_observing.cpp',
            'test_reference.cpp',
            'test_status.cpp',
        ),
    },
}
