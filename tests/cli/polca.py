"""The best fits of poLCA 1.6.0.2, at tolerance 1e-11 with missing cells kept."""
from collections import namedtuple

Fit = namedtuple("Fit", "table k parameters log_likelihood bic g2 chi2")

COLUMNS = {
    "HouseVotes84": ["--labels", "Class"],
    "cheating": ["--exclude-columns", "GPA"],
    "election": ["--exclude-columns", "VOTE3,AGE,EDUC,GENDER,PARTY"],
}

FITS = [
    Fit("HouseVotes84", 2, 33, -3104.697840, 6409.882099, 1247.308484, 812262),
    Fit("HouseVotes84", 3, 50, -2959.439068, 6222.645438, 1096.951620, 98904.36),
    Fit("HouseVotes84", 4, 67, -2892.398898, 6191.845980, 1053.226009, 121657.6),
    Fit("carcinoma", 2, 15, -317.256837, 706.073944, 62.365429, 92.64814),
    Fit("carcinoma", 3, 23, -293.704979, 697.135704, 15.261712, 20.50336),
    Fit("carcinoma", 4, 31, -289.285849, 726.462921, 6.423452, 10.0842),
    Fit("cheating", 2, 9, -440.027112, 931.940945, 7.764242, 8.323416),
    Fit("election", 3, 110, -21311.535671, 43446.660449, 15054.594460, 2.474695e+10),
    Fit("gss82", 2, 13, -2783.268010, 5658.728667, 79.337230, 93.25328),
    Fit("gss82", 3, 20, -2754.545405, 5650.925652, 21.892020, 23.53222),
    Fit("gss82", 4, 27, -2746.620807, 5684.718651, 6.042825, 5.112931),
    Fit("values", 2, 9, -504.467670, 1057.312846, 2.719922, 2.719762),
    Fit("values", 3, 14, -503.301137, 1081.856172, 0.386856, 0.4225448),
]

# From the outer product of scores, so a bootstrap lands near it and not on it.
VALUES_SHARE_ERROR = 0.056143
