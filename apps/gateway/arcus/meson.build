gateway_arcus_sources = files(
    'command.c',
    'job.c',
    'line.c',
    'pipe.c',
    'reply.c',
    'rows.c',
    'smget.c',
    'syntax_btree.c',
    'syntax_collections.c',
    'syntax_items.c',
    'text.c',
    'words.c',
)
