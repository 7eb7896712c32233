// The tables of AAC-LC, which ISO/IEC 14496-3 fixes. They were read from the copy of the standard's values in the
// `aac` package. The tests hold the decoder to Chromium's samples.

/**
 * The Huffman codebooks: number 0 for scale factors, and 1 to 11 for lines. Each lists its codewords from all zeros
 * upwards, as one digit for the length and then the standard's index of the values, both in base 36.
 */
export const CODEBOOKS = [
  `11o 31n 41p 41m 41q 51l 51r 61k 61s 61j 61t 71u 71i 71v 81h 81w 81g 81x 81f 91y 91e 91d 91z a20 a1c a21 a1b
    a22 a1a b24 b23 b25 b26 b19 b17 c18 c27 c16 c15 c28 c14 d29 d13 d2a d12 d2b e11 ez e2d ex e10 ey e2c ew f2f
    f2h fu fv g2e gt gq gr gs go g2g hp hm hn i2i il ij i3 i1 i2 i0 j2q j2r j2s j2t j2u j39 j2p j2j j2k j2l j2m
    j2n j2o j2w j33 j34 j35 j36 j37 j38 j32 j2x j2y j2z j30 j31 j3a j6 j8 j9 ja j5 j2v j3c j3b j4 j7 jf jg ji jk
    jh jb jc je jd`,
  `114 51v 5d 513 51d 515 511 517 5v 71m 7m 712 71a 7y 716 724 710 74 7s 71s 71c 7g 718 71y 7w 71g 71e 7a 71w 7c
    71u 7e 7u 921 9j 91p 91f 91b 9z 9x 91j 91t 919 9p 9f 97 9t 91n 91l 9l 91 9r 91h 91x 925 9n 927 a5 a9 a23 a1r
    ab a3 ah a1z b1o bk bo b1k b28 b8 b20 b6 b0 b22 b1q bq bi b2 b1i b26`,
  `314 41v 5d 515 511 513 5v 517 51d 6y 6m 61a 616 61c 612 6c 61m 61s 64 610 61y 61w 6w 6g 61e 6s 6e 6u 6a 624
    61g 618 61u 71b 71t 7j 7x 71p 723 71z 7p 7t 727 7f 71 7b 71j 721 81n 8l 87 8h 85 83 8r 81x 81r 819 81h 8n 89
    81f 81l 8z 825 81o 8k 91k 90 9o 9q 928 96 91q 9i 98 920 91i 92 922 926`,
  `10 4r 41 49 43 510 54 6c 6a 6u 6d 6s 613 714 7v 711 81i 82 85 81r 81c 97 9g 919 9e 91u 96 9l 9f 9i 9b 91l 91d
    9m 916 917 a1a ax ay aj a1v a15 a1s aw a8 ah a23 a1f at a1j ap b20 b1g b12 b1m b18 b24 bo bn cz c21 c1x c26
    cq c27 c1y c1e c1h dk d1o d1b e1p e1w e1t f28 f25 f1z f1n f1k g22 g1q`,
  `414 4d 411 413 4v 4r 410 40 44 4u 5s 5c 51 5a 53 59 71v 717 71d 715 71u 71s 71c 71m 7g 8e 816 8m 8w 81a 812
    8y 81r 81l 819 81j 8b 8l 85 8f 8j 8t 87 8x 81i 82 9i 96 91g 924 91y 918 91e 91w a1f a23 a1x ap ah a21 an a1p
    az a27 a1b a1n a1t a1h b1z b25 bo b20 b8 b1o bk b1k b28 bq b26 c22 c1q`,
  `114 4v 41d 415 413 51c 5w 5u 51e 7m 716 71m 712 8l 81n 8t 81f 8n 81l 8x 81b 8d 81v 811 817 9c 91g 91w 9s 9e
    91u 91a 9y 9o 91o 9k 91k ab a1t ap a1j a1x a1p af aj a10 a4 a25 a24 b3 b18 b23 br b1h bz b5 b19 b1s ba bg bq
    b2 b26 b1i b1q b1y b6 ci c22 c1r c1 c7 c1z ch c27 c21 c9 d20 d8 d28 d0`,
  `414 41d 413 415 4v 41e 4w 41c 4u 61l 61n 6n 6l 6m 6x 61m 61b 61f 612 6t 616 61k 6o 6k 61o 7e 71w 71u 7y 7c
    71g 71a 7s 71v 7d 711 717 71x 8b 8p 81p 81t 81j 8j 8f 81y 91s 9a 9g 919 9r 925 95 93 91h 923 9z 910 96 92 91q
    9i 94 926 922 9q 924 91i 918 a9 ah a1r a21 a1z a27 a7 a1 b28 b8 b0 b20`,
  `10 38 31 49 6h 6a 6g 62 7p 7b 7i 7o 73 8j 8q 8c 8x 8d 815 8r 8k 84 8w 9y 9l 916 95 91d 914 9e 9z 9t 9s 917 9m
    91e 9f au a6 a1c a10 a1l a11 a1m a18 a1f an a1n a1g a19 a12 av b1k b7 b1h b1a b1o b13 b1b b1p c1q c1i c1j c1r`,
  `39 4h 48 4a 41 4i 50 5g 52 5p 5b 5q 5j 6r 6x 6c 6y 6k 6o 63 6z 6s 616 715 7l 7d 717 7t 710 718 74 711 7w 7m
    71e 71d 7e 8u 81f 819 814 81g 85 812 81l 81m 8n 81h 81n 8f 81a 8v 91i 91o 91c 913 96 91p 91q 91j a1b a1k a7
    a1r`,
  `10 3d 31 4e 6r 6f 6q 62 714 7s 7g 813 83 8t 815 8h 81h 8u 8i 91i 916 94 91g 91u 9v 9j 917 91v 927 91j a5 aw
    a1t ak a18 al a2x a1k a1w a28 a2k a6 a2y ay a19 ax a1l a3a am a2l b26 b1x b29 b2z b7 b3b b1b b1m b1a b8 b3n
    b2a bz b1y b2w b2j b2m b3o b3c b30 bn b2n b2b b1z b1o b1n b1c b40 b21 b39 b31 c3p c10 c9 c41 c3d c2c c4d c1p
    c32 co c3e c3q c20 c2o c11 cp c4e c42 c1d c22 c2d c33 c43 ca c2p c4f c3m c3r c1q c2e c12 c3f c3g c1r c3z c2f
    c1e c23 d34 d2r d4h d1f d44 d2q d4g d45 d3s d1s d2s d24 db d4i d2g d4c d3t d25 d2t d3h dc d46 d35 d3i d3u d2u
    d4j d2h d37 d47 d2v d2i e36 e3v e38 e3j e3k e3l e3x e4l e3w e48 e4k e49 e4m e4n f3y f4a f4b f4o`,
  `4e 4f 4r 5s 5d 51 5g 515 514 5t 516 6q 62 6u 61i 6h 61h 60 61j 617 613 63 61k 6v 61v 7i 71u 71w 718 71x 71l
    728 7w 729 71g 727 74 7j 719 71y 72a 71m 82b 82l 81a 8x 81z 82y 82m 81t 82k 85 82x 8k 82z 82n 81n 8y 82c 82o
    8l 81b 830 81o 820 831 821 92p 92d 93b 926 92e 93c 91c 93a 9z 96 932 93d 91p 93o 9m 92q 933 93e 92r 93p 922
    93q 910 93n 91d 93f 92f 92w 91q 92j 941 a2s a42 a3s an a40 a3g a7 a34 a3r a1e a23 a35 a44 a8 a43 a11 a2t a2g
    a3t a1r ao a4e a3h a4f a45 a24 a4g a46 a4h a1f a2h a39 a3u a3m a4d a9 a1s a3i a4i a12 a36 b3j bp b47 b4j b2u
    b25 b2i b3v b37 b4k ba b2v b3z b3w b48 b49 bb b4a b3k b3x b4c b38 c4l c3y c3l c4b c4n cc c4m c4o`,
  `40 4i 580 5h 51 5z 5j 510 6k 61g 61h 6y 611 62 61i 71x 7l 71y 712 71z 71j 71f 73 72e 72f 713 720 7m 72g 71k
    72h 821 82w 814 82v 82x 81l 8n 82c 81v 87p 87n 87o 82y 87q 81w 822 84 81e 82i 82t 87r 87m 87s 815 83d 81m 82z
    82j 83a 87u 83e 83c 87t 83r 8x 8o 823 87v 83f 87w 848 87l 830 84p 816 82k 856 87x 83v 83u 81n 82d 87y 85n 83g
    824 831 83h 85 93w 97z 964 9p 93t 972 92l 96l 91o 93x 93i 917 93y 94b 94c 97j 925 932 92u 94d 92m 93z 93j 9q
    94t 96 94s 94a 94e 926 918 94f 91p 933 94u 940 94v 94g 95a 9r 93b 94w 93k 91q 92n 94r 927 959 967 934 968 919
    97k 92o 95c a5b a4h a3l a41 ag a29 a7 a1s a5d a66 a69 a5r a1b a6a a42 a35 a4y a4x a6o a5s as a28 a58 a1r au
    a5q a3m a1t a2p a2q a6q a2a a5e a6p a5t a6b a5u a3s a5f a1a a4i a6r a37 a50 a75 a43 a4j a6s a4z a2r a5g a6n
    a1c a36 at a6d a8 a6c a3n a5v a3o a76 a5p a38 a1d a78 a77 av a4k a2b a6t a45 a6e a44 a2s a1u a51 a5h a5w a79
    a7a a46 a74 a3p a49 a9 a4m a4l a5x a6u a53 a6v a5y a39 a3q b4n b7b b5i b5l bw b52 b54 b6g b6f b5k b5j b47 b6x
    b6h b61 b7c b6w b4q b5z b4o ba b60 b57 b62 b55 b6i bd b6y b7d b7e b5m b6z b65 bb b6j b7f b7g b63 b6m b70 b6k
    b5o b71 ce cc c7h c73 cf c7i`,
];

/**
 * By the least sample rate that each serves: the widths of the bands of a long and of a short window, where 3×8 is
 * three of 8 lines, and how many of those bands temporal noise shaping may cover.
 */
export const BANDS = [
  { from: 75132, long: '14×4 5×8 5×12 2×16 24 28 36 44 11×64', short: '6×4 3×8 16 28 36', shaped: [31, 9] },
  { from: 55426, long: '14×4 4×8 3×12 3×16 20 2×24 28 36 18×40', short: '6×4 3×8 16 28 36', shaped: [34, 10] },
  { from: 46009, long: '10×4 7×8 4×12 2×16 2×20 2×24 2×28 19×32 96', short: '5×4 3×8 3×12 3×16', shaped: [40, 14] },
  { from: 37566, long: '10×4 7×8 4×12 2×16 2×20 2×24 2×28 19×32 96', short: '5×4 3×8 3×12 3×16', shaped: [42, 14] },
  { from: 27713, long: '10×4 7×8 4×12 2×16 2×20 2×24 2×28 22×32', short: '5×4 3×8 3×12 3×16', shaped: [51, 14] },
  {
    from: 18783,
    long: '11×4 10×8 4×12 3×16 2×20 2×24 2×28 32 2×36 40 44 48 2×52 5×64',
    short: '7×4 3×8 2×12 2×16 20',
    shaped: [46, 14],
  },
  {
    from: 9391,
    long: '11×8 9×12 4×16 3×20 2×24 2×28 32 36 2×40 44 48 52 56 60 3×64',
    short: '8×4 2×8 2×12 16 2×20',
    shaped: [42, 14],
  },
  {
    from: 0,
    long: '13×12 7×16 4×20 3×24 2×28 32 2×36 40 44 48 52 56 60 64 80',
    short: '7×4 4×8 12 16 2×20',
    shaped: [39, 14],
  },
];
