sources += files(
    'arena.c',
    'complete.c',
    'expand.c',
    'pool.c',
    'requests.c',
    'smget.c',
    'submit.c',
)
