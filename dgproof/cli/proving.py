def audit():
    "x"
def certify():
    "x"
