sources += files(
    'limiter.c',
    'logger.c',
    'spool.c',
    'trace.c',
)
