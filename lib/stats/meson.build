sources += files(
    'latency.c',
    'node_table.c',
)
