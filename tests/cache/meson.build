suites += {
    'cache': {
        'sources': files(
            '../client/scripted_discovery.cpp',
            'test_budget.cpp',
            'test_fairness.cpp',
            'test_front.cpp',
            'test_invalidation.cpp',
            'test_load.cpp',
            'test_random_history.cpp',
            'test_refresh.cpp',
            'test_regions.cpp',
            'test_scheduler.cpp',
            'test_store.cpp',
        ),
    },
    'cache-threads': {'sources': files('test_threads.cpp'), 'threaded': true},
}

# For the caching suite in dts/.
executable('cache-driver', 'driver.c', dependencies: arcline_dep)
