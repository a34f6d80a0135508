# The public API against a real memcached on loopback, through the socket driver.
suites += {
    'live': {
        'sources': files('test_futures.cpp', 'test_key_value.cpp', 'test_standby.cpp', 'test_threads.cpp',
            'test_watching.cpp'),
        'threaded': true,
    },
}
