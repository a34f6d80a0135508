sources += files(
    'event.c',
    'listening.c',
    'loop.c',
    'timer_table.c',
)
