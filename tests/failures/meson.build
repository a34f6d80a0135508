# For the failure suites in dts/. DPDK is only for counting the mbufs that are still out.
foreach name, files : {'load': ['load.c', 'ledger.c'], 'console': ['console.c']}
    executable('failure-' + name, files, 'report.c',
        dependencies: [arcline_dep, dpdk_libraries, jansson],
    )
endforeach
