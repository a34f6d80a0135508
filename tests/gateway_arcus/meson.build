# Named again here, since sanitizer builds leave apps/ out.
arcus_folder = '../../apps/gateway/arcus'
suites += {
    'gateway-arcus': {
        'sources': files(
            arcus_folder / 'command.c',
            arcus_folder / 'job.c',
            arcus_folder / 'line.c',
            arcus_folder / 'pipe.c',
            arcus_folder / 'reply.c',
            arcus_folder / 'rows.c',
            arcus_folder / 'smget.c',
            arcus_folder / 'syntax_btree.c',
            arcus_folder / 'syntax_collections.c',
            arcus_folder / 'syntax_items.c',
            arcus_folder / 'text.c',
            arcus_folder / 'words.c',
            '../client/scripted_discovery.cpp',
            'test_faults.cpp',
            'test_lines.cpp',
            'test_pipes.cpp',
            'test_replies.cpp',
        ),
    },
}
