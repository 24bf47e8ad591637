"""The headings and cell values that are recognised, in English, Spanish and Portuguese."""

import re
import unicodedata


def plain(text: str) -> str:
    """Text without case, accents, spaces or punctuation: ``Año de parto`` is ``anodeparto``."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_ROLES = _meanings(
    id="""id whale whaleid whaleno whalenumber animal animalid individual individualid indiv ind
        identifier egno catalogueid catalogid catalogueno catalogno cataloguenumber catalognumber
        femaleid ballena idballena individuo idindividuo identificador identificacion baleia
        idbaleia identificacao""",
    name="name whalename female tag code nombre nome codigo hembra femea",
    year="year yr calvingyear sightingyear surveyyear yearseen ano anio anodeparto anodoparto",
    season="season temporada",
    date="date datetime sightingdate calvingdate dateseen eventdate fecha data",
    event="event eventtype evento",
    sex="sex gender sexo",
    calf_sex="calfsex sexofcalf sexocria sexodelacria sexodofilhote",
    mother="mother motherid mom momid mum dam damid cow cowid madre idmadre mae idmae",
    calf="""calf calfid calfname withcalf calfpresent hascalf calved cria idcria concria comcria
        ballenato filhote idfilhote comfilhote""",
    birth="""birth born birthyear yearofbirth yearborn yob birthdate dateofbirth dob nacimiento
        anodenacimiento fechadenacimiento nascimento anodenascimento datadenascimento""",
    history="ch history capturehistory encounterhistory historia historial historico",
    frequency="freq frequency frecuencia frequencia",
    history_frequency="historyfrequency",
    catalogued_calves="cataloguedcalves",
    first_year="firstyear primerano primeiroano",
    later_year="lateryear anoposterior",
    females="females hembras femeas",
    released="released",
    surveyed="surveyed",
    se="se stderr stderror standarderror ee errorestandar erropadrao",
    trials="trials",
    origin="origin",
    seas="seas",
)
EVENT_WORDS = _meanings(
    calving="calving calved withcalf parto paricion concria comfilhote comcria",
    birth="birth born nacimiento nascimento",
    sighting="""sighting sighted nocalf withoutcalf avistaje avistamiento avistamento avistagem
        sincria semfilhote semcria""",
)
YES_OR_NO = _meanings(
    yes="1 yes y true t x si s sim verdadero verdadeiro",
    no="0 no n false f nao falso",
)
SEX_WORDS = _meanings(
    female="female f hembra h femea",
    male="male m macho",
    unknown="u x i indet undetermined indeterminado",
)
TOTAL_WORDS = frozenset(["total", "totals", "totales", "totais", "sum"])
_MISSING = frozenset(
    """na n/a n.a. #n/a #n/d <na> nan nat null none nil missing unknown unk unk. unnamed nd n/d n.d.
    s/d desconocido desconocida desconhecido desconhecida
    \\n . .. ? ?? - -- --- – —""".split()  # noqa: SIM905
)


def is_missing(text: str) -> bool:
    """Whether a cell is empty or holds one of the usual marks for a missing value."""
    return not text or text.lower() in _MISSING


def answer(text: str) -> str | None:
    """``yes``, ``no`` or None. Signs and decimals matter here, so -1 and 0.1 are neither."""
    return YES_OR_NO.get(plain(text) if text.isalpha() else bare_number(text))


def bare_number(text: str) -> str:
    """A whole number without the ``.0`` that some programs add."""
    return re.sub(r"^(\d+)([.,]0{1,2}|([.,]0+)?[eE]\+0+)$", r"\1", text)


def sex_codes(heading: str) -> dict[str, str]:
    """The codes that a heading such as ``sexF1M2`` spells out."""
    if not re.fullmatch(r"sexo?(f\dm\d|m\df\d)", plain(heading)):
        return {}
    return {code: SEX_WORDS[sex] for sex, code in re.findall(r"([fm])(\d)", plain(heading))}


def role_of(heading: str) -> str | None:
    """What a column with this heading holds. Anything in brackets is a remark."""
    return "sex" if sex_codes(heading) else _ROLES.get(plain(re.sub(r"\(.*\)", "", heading)))


def year_in(heading: str) -> int | None:
    """The year that heads a column of a wide table, as in ``1998`` or ``y1998``."""
    found = re.fullmatch(r"\D{0,12}([12]\d{3})\W?", bare_number(heading))
    return int(found[1]) if found else None
