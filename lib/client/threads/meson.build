sources += files(
    'future.c',
    'handover.c',
    'inbox.c',
    'mailbox.c',
)
