sources += files(
    'hash.c',
    'ketama.c',
    'md5.c',
    'other_hashes.c',
    'points.c',
)
if x86_simd
    sources += files('md5_avx2.c', 'md5_avx512.c')
elif neon
    sources += files('md5_neon.c')
endif
