# A library of its own, since a suite's sources become one translation unit.
suites += {
    'gateway': {
        'sources': files(
            'test_cluster.cpp',
            'test_parser.cpp',
            'test_replies.cpp',
            'test_sharing.cpp',
            'test_text.cpp',
        ),
        'link_with': static_library('gateway-protocol', gateway_protocol_sources,
            include_directories: internal_include,
        ),
    },
}
