sources += files(
    'future.c',
    'future_queue.c',
    'handover.c',
    'inbox.c',
    'mailbox.c',
)
