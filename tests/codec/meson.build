suites += {'codec': {
    'sources': files('test_allocation.cpp', 'test_java.cpp', 'test_key.cpp', 'test_live_key.cpp',
        'test_sliced.cpp', 'test_value.cpp'),
}}
