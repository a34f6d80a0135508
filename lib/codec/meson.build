sources += files(
    'java.c',
    'key.c',
    'live_key.c',
    'sliced.c',
    'value.c',
)
