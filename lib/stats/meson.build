sources += files(
    'latency.c',
    'node_table.c',
    'published.c',
    'snapshot.c',
)
