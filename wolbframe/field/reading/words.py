"""What the words of a column's name mean. No word is thrown away: one that is not known here is kept as unknown."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from wolbframe.field.reading.grid import fold

_VOCABULARY = {
    "filler": "of the in on en em de del da do dos des os as d la las los les no nr num w with con com "
    "dalam yang ke s x",
    "number": "n number numero nombre so",
    "total": "total totals totales",
    "all": "all todos todas todo toda semua seluruh tous toutes alle both combined whole entire keseluruhan",
    "size": "size",
    "count": "count counts cantidad conteo recuento quantidade contagem qtd qtde quantity qty amount anzahl jumlah "
    "luong quantite individuals individuos ekor",
    "date": "date fecha data datum tanggal tgl datetime timestamp ngay",
    "time": "time hora utc local iso",
    "day": "day days dia dias jour tag hari weekday dd",
    "week": "week weeks wk semana semanas semaine woche kw minggu pekan tuan settimana",
    "month": "month mes mois monat bulan bln thang mese mm",
    "year": "year yr ano anio annee jahr tahun thn nam anno yyyy",
    "campaign": "campaign",
    "release": "release liberacion liberacao soltura suelta lacher pelepasan",
    "releases": "releases liberaciones liberacoes",
    "released": "released liberados liberadas soltos laches freigesetzt dilepas dilepaskan tha",
    "collected": "collected collection colecta recoleccion recogida coleta collecte captura muestreo sampling "
    "retrieved retrieval pickup retiro retirada recolha koleksi pengambilan",
    "set": "set deployed deployment installed placed instalacion instalacao colocacion pasang",
    "trap": "trap",
    "sample": "sample",
    "insects": "mosquitoes mosquitos mosquito mozzies zancudos moustiques mucken nyamuk muoi aedes ae aegypti",
    "adults": "adults adult adultos adultes dewasa",
    "sex": "male males female females machos hembras femeas jantan betina ♀ ♂",
    "eggs": "egg eggs huevo huevos ovo ovos oeufs œufs eier telur trung uova eieren",
    "larvae": "larvae larva larvas larves jentik pupae pupa pupas",
    "cups": "cup cups vaso vasos copo copos pote potes gelas cangkir ember coc gobelets becher tube tubes tubo tubos "
    "container containers bucket buckets capsule capsules capsulas box boxes cajas frascos jars",
    "tested": "tested screened analysed analyzed assayed examined analizados analizadas evaluados examinados probados "
    "procesados testeados testados testadas analisados testes getestet diuji diperiksa",
    "assay": "pcr qpcr",
    "positive": "positive positives pos infected positivos positivas positivo infectados infectadas positifs positif "
    "positiv infection",
    "negative": "negative negatives neg uninfected negativos negativas negativo negatifs negatif negativ",
    "not": "not non free nao without sin sem sans ohne tanpa tidak",
    "strain": "wolbachia wolb wmel mel walbb",
    "percent": "% percent percentage pct porcentaje porcentagem percentual pourcentage prozent persen persentase",
    "share": "share rate proportion fraction frequency prevalence tasa taxa proporcion proporcao frecuencia "
    "frequencia prevalencia proporsi frekuensi prevalensi",
    "cumulative": "cumulative cumulated cum cumul accumulated running acumulado acumulados acumulada acumuladas "
    "cumule cumules kumulativ kumuliert kumulatif akumulasi",
    "per": "per por par pro each cada tiap setiap",
    "place": "site point zone area ward district village sitio punto zona barrio ponto bairro titik lokasi wilayah "
    "kelurahan desa diem house casa rumah location",
    "places": "sites points zones areas wards districts villages sitios puntos zonas barrios pontos bairros houses "
    "casas locations zonen",
    "hectare": "ha hectare hectares hectarea hectareas hektar km2 km acre acres",
    "money": "cost costs price precio costo coste custo preco prix cout kosten preis biaya harga usd eur rp $ € £",
}
_MEANINGS = {word: meaning for meaning, words in _VOCABULARY.items() for word in words.split()}
_MULTIPLIERS = {
    1e2: "hundreds cientos centenas ratus",
    1e3: "k thousand thousands miles millares milhares mil mille milliers tausend tsd ribu ribuan rb nghin ngan",
    1e5: "lakh lakhs",
    1e6: "million millions millones milhoes millionen mio juta trieu",
}
_SCALES = {word: scale for scale, words in _MULTIPLIERS.items() for word in words.split()}
# Signs and phrases, each with the plain word that it stands for.
_PHRASES = {
    r"(?<![a-z])([dmyaj]{1,4})[-/. ]([dm]{1,3}|jj|tt)[-/. ]([dmyaj]{2,4})\b|\b(?:yyyymmdd|hh:mm(?::ss)?)\b": "",
    r"(?<=n)\.?[º°]": "",
    r"\b(?:to date|so far|l[uũ]y k[eế]|c[oộ]ng d[oồ]n)\b": "cumulative",
    r"\b(?:per cent|por ciento|por cento)\b": "percent",
    r"\bno(?=[ _]infectad)": "not",
    r"\+ve\b|\bd[uư][oơ]ng t[ií]nh\b": "positive",
    r"(?<![a-z])-ve\b|\b[aâ]m t[ií]nh\b": "negative",
    r"\bt[yỷỉi] l[eệ]\b": "share",
    r"\bx[eé]t nghi[eệ]m\b": "tested",
}
_SIGNED = re.compile(
    r"(mel|wolb|wolbachia|albb|pcr)(?:[ _]?[(\[]([-−–+])[)\]]|([-−–+])(?!\w)|[ _]([-−–+])(?! ?\w))", re.I
)
_POWER = re.compile(
    r"(?<![\w.,])(?:(?:× ?1(?=00?\b)|1?[,. '’]?(?=000))(0+(?:[,. ]000)?)'?s?|(?:10\^|1e)(\d))(?![\w.,^])", re.I
)
_TOKEN = re.compile(r"[(\[)\]/]|(?:[^\W_]|[\u0900-\u0e7f])+|[%‰$€£♀♂<>÷±]")


class Word(NamedTuple):
    """One word of a name, as it is written."""

    text: str
    meaning: str
    """A key of the vocabulary, `each` for what follows "per", `scale`, or `unknown`."""
    aside: bool
    """Whether it stands in brackets, or is only a sign."""


@dataclass(frozen=True)
class Heading:
    """A column's name, word by word."""

    words: tuple[Word, ...]
    scale: float
    """What the name says to multiply the column by."""

    @property
    def meanings(self) -> set[str]:
        return {word.meaning for word in self.words} - {"filler", "scale"}

    def says(self, *meanings: str) -> bool:
        """Tell whether any word has one of these meanings."""
        return any(word.meaning in meanings for word in self.words)

    @property
    def unit(self) -> str:
        """What a count under this name counts: `adults`, `eggs`, `larvae` or `cups`."""
        units = [unit for unit in ("adults", "cups", "eggs", "larvae") if self.says(unit)]
        return units[0] if units else "adults"


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    """Read a name such as `NoReleased (x1000)` or `wMel-`."""
    text = unicodedata.normalize("NFC", name[:200]).replace("10³", "10^3").replace("10⁶", "10^6")
    text = _SIGNED.sub(lambda sign: f"{sign[1]} {'positive' if '+' in sign[0] else 'negative'} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("wMel|wAlbB|qPCR", lambda word: f" {word[0].lower()} ", text))
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, f" {plain} ", text, flags=re.IGNORECASE)
    text, scale = re.sub(r"(?i)(?<![a-z])[x×](?= ?1?[,. ]?0)", " × ", text).replace("_", " "), 1.0
    if power := _POWER.search(text):
        text, scale = text.replace(power[0], " "), 10.0 ** int(power[2] or power[1].count("0"))

    words: list[Word] = []
    depth, previous, per = 0, "", False
    for token in _TOKEN.findall(text):
        depth = max(depth + (token in "([") - (token in ")]"), 0)
        for part in [] if token in "([)]/" else _parts(token):
            key = fold(part)
            meaning, aside = _MEANINGS.get(key, "scale" if key in _SCALES else "unknown"), not part.isalnum()
            scale *= _SCALES.get(key, 1)
            if per and meaning in ("place", "places", "cups"):
                meaning = "each"
            if previous == "no" and (meaning == "strain" or key == "infected") and not re.search(r"(?i)no\.", text):
                words[-1] = Word(words[-1].text, "unknown", True)  # "No wMel" may count those with it, or without.
            words.append(Word(part, meaning, depth > 0 or aside))
            previous, per = key, meaning == "per" or (per and meaning in ("release", "filler"))
        per |= token == "/"
    if {"not"} < {word.meaning for word in words} & {"not", "positive", "strain"}:
        words = [word._replace(meaning="negative") if word.meaning in ("not", "positive") else word for word in words]
    return Heading(tuple(words), scale)


def _parts(word: str) -> list[str]:
    """Split two words that are run together, as in RELEASEDATE."""
    if len(word) > 5 and fold(word) not in _MEANINGS:
        for cut in range(2, len(word) - 1):
            if fold(word[:cut]) in _MEANINGS and fold(word[cut:]) in _MEANINGS:
                return [word[:cut], word[cut:]]
    return [word]


def words_for(meaning: str) -> list[str]:
    """List the known words with a meaning, without case or accents."""
    return _VOCABULARY[meaning].split()
