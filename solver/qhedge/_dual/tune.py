P = dict(fine=0.05, floor=0.12, wide=2.6, endw=0.1, endm=0.2, ease=3.0, gam=1.0, tau0=0.3, reach=4.5, g=1.5, dx=0.125, nl=7.5, nt=6, first=1.2, skip=1.0, fr=1.0, rate=6.0, cs=0.5, cr=1.2)
