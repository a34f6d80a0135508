sources += files(
    'event.c',
    'loop.c',
)
