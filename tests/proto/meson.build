suites += {
    'proto': {
        'sources': files(
            'test_command.cpp',
            'test_dialect.cpp',
            'test_error_line.cpp',
            'test_key.cpp',
            'test_parser.cpp',
        ),
    },
}
