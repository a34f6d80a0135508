sources += files(
    'arp.c',
    'cluster.c',
    'doctor.c',
    'ensemble.c',
    'huge_pages.c',
    'nodes.c',
    'pci.c',
    'port.c',
    'report.c',
)
