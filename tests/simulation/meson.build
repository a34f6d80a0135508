# Apart from GoogleTest, so that it is optimised like the library.
simulator = static_library('simulator', 'schedule.cpp', dependencies: arcline_internal_dep)

suites += {
    'simulation': {
        'sources': files('../client/scripted_discovery.cpp', 'test_simulation.cpp'),
        'link_with': simulator,
    },
}
