from nullcline.models.formats.encodings import decode


def test_a_stray_byte_spoils_only_itself():
    assert decode("α = 1 # ".encode() + "é".encode("cp1252"), "a.txt", legacy=True) == "α = 1 # é"
    assert decode("Köhnke, 5 µg".encode("cp1252"), "a.csv", legacy=True) == "Köhnke, 5 µg"
