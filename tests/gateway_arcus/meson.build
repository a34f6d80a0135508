suites += {
    'gateway-arcus': {
        'sources': gateway_arcus_sources + files(
            '../../apps/gateway/base/failure.c',
            '../client/scripted_discovery.cpp',
            'test_faults.cpp',
            'test_lines.cpp',
            'test_pipes.cpp',
            'test_replies.cpp',
        ),
    },
}
