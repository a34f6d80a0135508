# dts/suites/project/test_host_process.py runs these.
executable('host-loader', 'loader.c', dependencies: [threads, dependency('dl')])
shared_module('host-module', 'module.c', dependencies: arcline_dep)
