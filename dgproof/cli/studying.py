def explore():
    "x"
def experiment():
    "x"
