"""Where ICBHI's four files can be had, each under the name that the challenge gave it.

The challenge's own site comes last, since it often has a bad certificate or answers 403.
"""

ARCHIVE = "ICBHI_final_database.zip"
SPLIT_FILE = "ICBHI_challenge_train_test.txt"
DIAGNOSIS_FILE = "ICBHI_Challenge_diagnosis.txt"
DEMOGRAPHICS_FILE = "ICBHI_Challenge_demographic_information.txt"

_SITE = "https://bhichallenge.med.auth.gr/sites/default/files/ICBHI_final_database"
_DATAVERSE = "https://dataverse.harvard.edu/api/access/datafile/7127117"  # doi 10.7910/DVN/HT6PKI
# Bae et al.'s copies. Their split spells recording 226 as the archive does, and their
# demographics have a seventh column, a chest site, which is not read.
_GITHUB = (
    "https://raw.githubusercontent.com/raymin0223/patch-mix_contrastive_learning/"
    "836b09fea1b70eb29fe0b25afa481286b56f5104/data/icbhi_dataset"
)
_ARCHIVE_MD5 = "md5:f6a5d0ea40bbcd25e17754f9d5ddae48"

# Each source is an address and a checksum. Small files first, so that a missing one shows
# before the 2 GB.
SOURCES = {
    SPLIT_FILE: [
        (
            f"{_GITHUB}/official_split.txt",
            "sha256:c107748c9a76277107a7b070176fe4cfc602f2fb00fa0d5d6760d1741584002b",
        ),
        (
            f"{_SITE}/{SPLIT_FILE}",
            "sha256:5afa11096c3988d8aaefa5164c053c873f718e730fbb286d482f516b01f05c52",
        ),
    ],
    DIAGNOSIS_FILE: [
        (
            f"{_GITHUB}/patient_diagnosis.txt",
            "sha256:8ac8ddc26d28e12465008d80e6bea9925350cd2e09dcd7e110219e1f4cfad8f1",
        ),
        (
            f"{_SITE}/{DIAGNOSIS_FILE}",
            "sha256:b3948b8d43eb81331fcd954e78c8545d4bc9a04b48762591377cd94f47697e20",
        ),
    ],
    DEMOGRAPHICS_FILE: [
        (
            f"{_GITHUB}/metadata.txt",
            "sha256:3b8f219f10aabb8d073a01cc625c6bf4afdbd63fafc240d7ff5f98320eac3ffc",
        ),
        (
            f"{_SITE}/{DEMOGRAPHICS_FILE}",
            "sha256:7be825ef14639a2dc9f033139158ddd2d7368c26fb6c871fa7ebf4f21cfc63bc",
        ),
    ],
    ARCHIVE: [(_DATAVERSE, _ARCHIVE_MD5), (f"{_SITE}/{ARCHIVE}", _ARCHIVE_MD5)],
}


def address_of(name: str) -> str:
    """For a message that asks the user to download it."""
    return SOURCES[name][0][0]
