"""The words that headings are made of, by the part that each plays.

They are in lower case and without accents. A phrase is first replaced by one word.
"""

from __future__ import annotations

# How surely a heading names its role. The best-ranked column takes it, and a tie is refused.
GUESS, LIKELY, SURE, PLAIN, EXACT, DECLARED = 1, 2, 3, 4, 5, 6


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _ranked(role: str, texts: dict[int, str]) -> dict[str, tuple[str, int]]:
    return {word: (role, rank) for rank, text in texts.items() for word in text.split()}


PHRASES = {
    "npv": "net present value|net present worth|cista soucasna hodnota|valeur actuelle nette"
    "|valor (?:actual|presente) (?:neto|liquido)|wartosc biezaca netto|netto contante waarde",
    "rnpv": "expected (?:monetary|commercial) value|erwartungswert",
    "expected": "erwartete[rs]?|attendue?s?|ocekavan[aey]|oczekiwan[aey]|esperad[oa]|attes[oa]"
    "|verwachte",
    "exposure": "at risk",
    "failure": "(?:no|non|without) success|unsuccessful|(?:ausfall|abbruch|fehlschlag)"
    "(?:risiko|wahrscheinlichkeit|quote)",
    "team": "(?:task|work|sales|field) force",
    "field": "custom field",
    "idea": "use cases?",
    "risked": "(?:risk|probability|prob|pos) (?:adjusted|adj|weighted)",
    "unrisked": "(?:if|on|upon|given|when|at) (?:it )?(?:success(?:ful)?|succeeds|launch(?:ed)?"
    "|approved|works)|success case|un risked|non risked|unadjusted",
    "likely": "most (?:likely|probable)|(?:base|mid|middle|central|reference) case"
    "|best (?:estimate|guess)",
    "worst": "worst case",
    "best": "best case",
    "sd": "(?:standard|std|st) (?:deviation|dev)",
    "savings": "costs? (?:savings?|reductions?|avoid(?:ed|ance)|saved)|avoided costs?"
    "|(?:risk|loss) reduction|avoided(?: [a-z]+)? (?:costs?|loss(?:es)?|damages?)"
    "|(?:loss(?:es)?|damages?|costs?) "
    "(?:avoided|averted|prevented|saved)",
    "averted": "costs? of (?:delay|inaction|doing nothing)",
    "success": "how likely(?: is| are)?(?: it| this| you)?(?: to)? (?:succeed|work)",
    "effort": "story points?|(?:person|man|staff) (?:hours?|days?|weeks?|months?|years?)",
    "cost": "(?:costs?|spend) to (?:complete|completion|go|launch|market|develop|build|implement)"
    "|(?:pv|present value)(?: of)? (?:costs?|investment|capex)|npv of costs?|pvc",
    "request": "(?:montant|somme|subvention) demandee?|beantragte[rs]? (?:mittel|betrag|summe)"
    "|antragssumme|pozadovana (?:castka|dotace|podpora)|wnioskowana kwota|kwota wnioskowana"
    "|importe solicitado|importo richiesto|(?:amount|sum|grant|funds?) (?:sought|applied for)",
    "annual": "(?:per|a) (?:year|annum|yr|month)|p a|yearly|monthly|quarterly|recurring",
    "spent": "to date|so far|last year|prior years?",
    "mandatory": "must (?:be )?(?:fund|funded|have|do|include|run)|non discretionary"
    "|required by (?:law|regulations?|regulator|statute)|legally required"
    "|gesetzlich (?:vorgeschrieben|gefordert)",
    "excluded": "(?:do not|don t|never|must not) (?:fund|include)|out of scope|no go$|ruled out"
    "|won t(?: have)?$",
    "included": "in scope",
    "enables": "(?:is )?(?:required|needed) (?:by|for)$|(?:pre ?requisite|predecessor) (?:for|of|to)$"
    "|voraussetzung fur",
    "requires": "depend(?:s|ent|ing)? (?:up)?on|blocked by|contingent on|pre requisites?"
    "|abhangig von|setzt voraus|zavisi na|depende? de|zalezy od",
    "conflict": "(?:option|alternative|exclusion|exclusivity|choice)s? (?:group|set)",
    "exclusive": "mutually exclusive|at most one|conflicts? with|incompatible with"
    "|alternatives? to|either or",
    "exactlyone": "exactly one",
    "centre": "(?:cost|profit|work) (?:cent(?:re|er)|code)s?|co cd",
    "pos": "po s|p o s",
    "rd": "r d|r and d",
    "cashflow": "cash flows?",
    "value": "value added|added value|value at stake",
}

# The nouns that give a heading its role.
HEADS = {
    **_ranked(
        "cost",
        {
            PLAIN: "cost",
            SURE: "investment invest capex budget spend spending outlay expenditure expense "
            "funding funds request requested ask kosten investition investitionen aufwand "
            "naklady naklad investice rozpocet koszt koszty nak\u0142ady budzet koltseg cout "
            "investissement coste costo costi inversion presupuesto investimento custo "
            "kostnad investering mittelbedarf finanzbedarf vydaje",
            LIKELY: "price effort capital amount nre preis cena prix precio betrag castka "
            "quote quotation allocation",
            GUESS: "opex fee ticket",
        },
    ),
    **_ranked(
        "value",
        {
            SURE: "value npv pvb benefit payoff rnpv enpv emv ecv nutzen wert kapitalwert barwert "
            "prinosy vynosy "
            "prinos hodnota wartosc korzysc korzysci haszon ertek valeur van benefice valor "
            "beneficio valore vpn vpl waarde baten nytta nuvarde nutidsvaerdi naverdi csh",
            LIKELY: "return profit savings saving gain impact worth pv reward utility ertrag "
            "gewinn einsparung vynos zisk uspora zysk",
            GUESS: "revenue sales income score margin ebit ebitda cashflow merit points umsatz "
            "proceeds receipts inflows royalties contribution uplift abatement avoided averted saved",
        },
    ),
    **_ranked(
        "success",
        {
            SURE: "success successful succeeds pos ptrs pts prs ptcs pots loa pg gcos cos "
            "probability prob chance likelihood erfolg wahrscheinlichkeit pravdepodobnost "
            "uspechu uspech sance prawdopodobienstwo sukcesu szansa valoszinuseg siker "
            "probabilite succes reussite probabilidad exito probabilita successo "
            "slaagkans slagingskans succeskans probabilidade sucesso sannolikhet powodzenia "
            "lyckas erfolgsaussicht erfolgsaussichten erfolgsquote uspesnost",
            GUESS: "confidence feasibility",
        },
    ),
    **_ranked(
        "failure",
        {
            SURE: "failure fail fails failing pof attrition misserfolg echec fracaso fallimento "
            "insuccesso neuspechu niepowodzenia"
        },
    ),
    **_ranked(
        "mandatory",
        {
            SURE: "mandatory mandated mandate compulsory obligatory forced force pflicht muss "
            "povinny povinne obowiazkowy obligatoire obligatorio obbligatorio verplicht "
            "povinna obowiazkowe verpflichtend statutory",
            GUESS: "must committed",
        },
    ),
    **_ranked(
        "excluded",
        {
            SURE: "excluded exclude exclusion ausgeschlossen ausschluss vyloucen exclu excluido",
            GUESS: "cancelled canceled rejected withdrawn dropped omit skip ineligible reject "
            "removed abandoned stopped gestoppt "
            "declined terminated killed discontinued abgelehnt gestrichen storniert zruseno "
            "zamitnuto annule rejete abandonne anulowany odrzucony cancelado rechazado",
        },
    ),
    **_ranked("included", {GUESS: "included include eligible"}),
    **_ranked(
        "requires",
        {
            SURE: "requires depends dependency dependencies prerequisite prereq predecessor "
            "needs voraussetzung vyzaduje prerequis wymaga"
        },
    ),
    **_ranked("required_by", {SURE: "enables blocks successor dependents"}),
    **_ranked("at_most_one", {SURE: "exclusive excludes incompatible", GUESS: "conflict"}),
    **_ranked("exactly_one", {SURE: "exactlyone"}),
}
# Nouns that only qualify a stronger one of another role, as in `Benefit amount`.
WEAK_HEADS = _words("amount betrag castka capital contribution allocation ticket quote uplift")
# In their languages, what narrows a noun comes after it: `Coût prévisionnel`.
LEADING_HEADS = _words(
    "cout investissement coste costo costi inversion presupuesto investimento custo valeur "
    "benefice valor beneficio valore koszt koszty nak\u0142ady korzysci wartosc"
)
# Words after a noun that lead to what narrows it: `Cost of works`, `Benefit over 10 years`.
LINKING = _words("of for to in de over from after before at")

# What is funded. Beside another role's noun they only qualify it, as in `Project cost`.
THINGS = {
    **dict.fromkeys(_words("project projekt projektu projet proyecto progetto projeto"), PLAIN),
    **dict.fromkeys(
        _words(
            "proposal initiative candidate idea option alternative scheme prospect vorhaben"
            " iniciativa propuesta proposta"
        ),
        SURE,
    ),
    **dict.fromkeys(
        _words(
            "program programme asset compound molecule drug product technology activity task "
            "item measure opportunity study trial experiment feature epic action intervention "
            "grantee application massnahme akce zamer work package issue operation zadanie zadania "
            "intervento tiltak topic concept"
        ),
        LIKELY,
    ),
}
NAMES = _words("name title bezeichnung titel nazev nazov nazwa nev nom titre nombre nome naam")
NAMES |= _words("intitule libelle titulo titolo tytul called")
DESCRIPTIONS = _words("description summary beschreibung popis opis")
# These make a project's own code, which may serve as its name; and these make a code of anything.
OWN_CODES = _words(
    "id no nr num number code ref reference key wbs identifier sn serial nummer cislo kod lp numero"
)
CODES = _words("id no nr code ref identifier centre kostenstelle account phone tel zip postcode")

# Which of several figures for one uncertain amount.
ESTIMATES = {
    **dict.fromkeys(_words("low lo lower lowest min minimum niedrig"), "low"),
    **dict.fromkeys(_words("worst pessimistic downside conservative pessimistisch"), "low"),
    **dict.fromkeys(_words("likely ml mode base mid middle medium central realistic"), "likely"),
    **dict.fromkeys(_words("nominal typical wahrscheinlich wahrsch realistisch mittel"), "likely"),
    **dict.fromkeys(_words("high hi higher highest upper max maximum hoch"), "high"),
    **dict.fromkeys(_words("best optimistic upside optimistisch"), "high"),
    **dict.fromkeys(_words("sd stdev std sigma"), "sd"),
    **{"p10": "p10", "p50": "p50", "median": "p50", "p90": "p90"},
}
TOTALS = _words("total overall sum combined gesamt summe celkem celkove razem totale totaal")
MEANS = _words("mean average avg weighted")
RISKED = _words("risked rnpv enpv emv ecv")
REQUESTS = _words("request requested ask")
PERHAPS_RISKED = _words("expected weighted")
# Hurdles, each of which may have a chance of its own.
STAGES = _words(
    "technical tech technological scientific commercial commercialisation commercialization "
    "market regulatory approval clinical preclinical phase ph stage gate launch geological "
    "geologic economic adoption implementation execution manufacturing scale registration "
    "reg filing pts prs pg technische technischer kommerzielle markt i ii iii delivery completion "
    "discovery award winning win realisation realization maturing maturation transition "
    "exit release grant licence license permit consent closing conversion"
)
# These make a heading mean something other than its noun: `Cumulative cost`, `Cost per unit`.
DIVERTING = _words(
    "cumulative cum cumul cumule cumulee acumulado acumulada cumulato unitaire unitario "
    "jednostkowy running per ratio rank ranking roi irr share percent percentage pct "
    "spent sunk actual actuals old previous prior last original variance difference delta change "
    "unit type category class source owner lead leader manager sponsor contact holder pi "
    "investigator date status comment note notes basis driver stream overrun limit cap available "
    "left not non by payback period multiple kumuliert"
)
# Nouns that take their whole meaning from the word that narrows them.
ANY_AMOUNT = _words("value wert hodnota wartosc valeur valor valore waarde ertek")
CURRENCIES = _words("usd eur gbp chf jpy cny cad aud inr sek nok dkk pln czk huf kc z\u0142")
UNITS = CURRENCIES | _words("ft kr dollars dollar euro euros us in fraction decimal")
SCALES = {
    **dict.fromkeys(_words("k 000 000s thousand thousands tsd tis tys t teur keur kusd"), 10**3),
    **dict.fromkeys(_words("m mm mn mio mil mln million millions meur musd"), 10**6),
    **dict.fromkeys(_words("bn billion billions mrd mld"), 10**9),
}
# Words that leave a heading's meaning as it is.
NEUTRAL = _words(
    "of the for to a an and is with on at if de du des del di der von est estimate estimated "
    "estimates expected exp projected forecast planned proposed anticipated potential approx "
    "net gross rd research development dev initial upfront up front remaining required needed "
    "business economic financial strategic lifetime discounted present unrisked annual "
    "grant case scenario bound rate flag y n yes p pr risk group set regulatory legal full new "
    "implementation geschatzte odhad field what how much do you your we this it will need "
    "incremental purchase v w en att fur im na da la le ht ttc netto brutto excl incl vat ex "
    "previsionnel estime estimee estimado stimato previsto prevista solicitado year years yr yrs "
    "range size sought one off time panel review evaluation"
)
# German and Dutch join their words: Projektkosten, Erfolgswahrscheinlichkeit.
JOINED_ENDINGS = (
    *("wahrscheinlichkeit", "kosten", "nutzen", "budget", "investition", "chance", "wert"),
    *("bezeichnung", "nummer", "name", "naam", "titel", "summe", "cost", "value", "projekt"),
)

YES = _words("yes y true x 1 ja j oui si sim ano tak igen wahr vrai \u2713 \u2714 \u2611 \u2705")
NO = _words(
    "no n false 0 nein non ne nie nee nem nao falsch faux - \u2013 \u2014 \u2717 \u2610 n/a none"
)
# In a column of text, these say something about funding the row.
FUNDING_STATES = _words(
    "mandatory mandated compulsory must must_have must_do must_fund required committed excluded "
    "exclude cancelled canceled rejected withdrawn dropped terminated killed stopped discontinued "
    "declined on_hold do_not_fund no_go completed complete done closed funded already_funded "
    "duplicate obsolete already_approved won't won't_have non_discretionary out_of_scope "
    "deferred postponed shelved unsuccessful zuruckgestellt entfallt"
) | {word for word, (role, _) in HEADS.items() if role in ("mandatory", "excluded")} - {"force"}
# The headings under which such a word classes the project itself.
CLASSES = _words(
    "category type class classification status state priority tier driver decision bucket moscow "
    "kategorie art typ prioritat stav priorita categorie statut priorite kategoria categoria estado"
)
# Under these headings, any entry but an open state may mean that a project is no candidate.
STATUSES = _words(
    "status state stav statut estado stato stan decision recommendation verdict disposition "
    "freigabe entscheidung beschluss empfehlung rozhodnuti"
)
OPEN_STATES = _words(
    "new open active proposed proposal planned planning draft submitted pending candidate idea "
    "concept backlog ready requested qualified screening review reviewed evaluation assessment "
    "assessed analysis scoping design feasibility discovery eligible shortlisted ongoing running "
    "started progress underway live track awaiting approval business case to do todo in on under "
    "working it proceed fund recommended erteilt pripraveno "
    "for go ok n/a tbd neu offen aktiv geplant beantragt idee entwurf laufend prufung novy "
    "navrh navrzeno planovano aktivni propose prevu en cours nouveau propuesto nuevo activo nowy"
)
# Rows that are money set aside. The first never name a project, and the second may.
RESERVES = _words(
    "contingency contingencies overhead overheads unallocated uncommitted unassigned indirect "
    "indirects sundries unvorhergesehenes gemeinkosten rucklage rezie imprevus imprevistos "
    "imprevisti onvoorzien"
)
PERHAPS_RESERVES = _words(
    "reserve reserves buffer allowance provision inflation escalation management administration "
    "admin pmo misc miscellaneous vat bias puffer rezerva rezerwa reserva riserva"
)
OF_RESERVES = _words(
    "less plus add general central project projects programme program portfolio risk cost costs "
    "budget corporate other fund funds and at for of optimism office"
)
RISKS = _words("risk risiko riziko ryzyko risque riesgo rischio risico")
# Headings that say that the rows with one entry may be rivals.
ALTERNATIVES = _words(
    "alternative alternatives alt option variant choice either rival competing competes "
    "substitute variante varianta wariant alternativa opcion"
)
# What rates a project, as words or as a size.
GRADES = _words(
    "easy hard difficult simple complex trivial minor major critical severe small large big tiny "
    "huge xs s xl xxl poor fair good excellent weak strong average none extreme mid lo hi vl vh "
    "yellow orange urgent normal certain uncertain possible probable rare unknown tbd n/a "
    "should could nice to have must won't essential desirable einfach schwer klein gross sehr "
    "low medium med moderate high very l m h red amber green likely unlikely hoch mittel niedrig "
    "gering vysoke stredni nizke wysokie srednie niskie eleve moyen faible alto medio bajo basso"
)
