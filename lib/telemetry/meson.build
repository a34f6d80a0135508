sources += files(
    'telemetry.c',
)
