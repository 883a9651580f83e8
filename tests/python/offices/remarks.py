"""Tables whose words say more than their headings let on."""

from .forms import Case

TWO = {"Aster": (120, 400, 1), "Birch": (80, 260, 1)}

CASES = [
    Case(
        "driver.csv",
        """
        Project,Cost,NPV,Investment driver
        Aster,120,400,Mandatory - safety
        Birch,80,260,Growth
        """,
        TWO,
        rules={"mandatory": ["Aster"]},
    ),
    Case(
        "said_twice.csv",
        """
        Project,Cost,NPV,Type,Must fund
        Aster,120,400,Mandatory,yes
        Birch,80,260,Non-mandatory,no
        """,
        TWO,
        rules={"mandatory": ["Aster"]},
    ),
    Case(
        "statut.csv",
        """
        Project,Cost,NPV,Statut
        Aster,120,400,Annulé
        Birch,80,260,Obligatoire
        """,
        TWO,
        rules={"mandatory": ["Birch"], "excluded": ["Aster"]},
        doubt="Annulé",
    ),
    Case(
        "mixed_states.csv",
        """
        Project,Cost,NPV,Status
        Aster,120,400,Mandatory
        Birch,80,260,On hold
        """,
        TWO,
        rules={"mandatory": ["Aster"]},
        doubt="'On hold' for Birch",
    ),
    Case(
        "permit.csv",
        """
        Project,Cost,NPV,Permit type
        Aster,120,400,Mandatory
        Birch,80,260,None needed
        """,
        TWO,
        doubt="'Mandatory' for Aster",
    ),
    Case(
        "approved.csv",
        """
        Project,Cost,NPV,Status
        Aster,120,400,Already approved
        Birch,80,260,New
        """,
        TWO,
        doubt="Already approved",
    ),
    Case(
        "by_law.csv",
        """
        Project,Cost,NPV,Notes
        Aster,120,400,This must be funded by law
        Birch,80,260,Nice
        """,
        TWO,
        doubt="by law",
    ),
    Case(
        "needs.csv",
        """
        Project,Cost,NPV,Notes
        Aster,120,400,Good team
        Birch,80,260,Needs Aster first
        """,
        TWO,
        doubt="Needs Aster",
    ),
    Case(
        "chatter.csv",
        """
        Project,Cost,NPV,Notes
        Aster,120,400,Needs a new kiln
        Birch,80,260,Closed-loop control
        """,
        TWO,
    ),
    Case(
        "currencies.csv",
        """
        Project,Cost,NPV,Currency
        Aster,120,400,USD
        Birch,80,260,JPY
        """,
        TWO,
        doubt="USD and JPY",
    ),
    Case(
        "units.csv",
        """
        Project,Cost,NPV,Unit
        Aster,120,400,k€
        Birch,80,260,M€
        """,
        TWO,
        doubt="k€ and M€",
    ),
    Case(
        "risk_probability.csv",
        """
        Project,Cost,NPV,Risk probability
        Aster,120,400,0.3
        Birch,80,260,0.4
        """,
        TWO,
        doubt="Risk probability=failure",
    ),
    Case(
        "delay.csv",
        """
        Project,Cost,NPV,Probability (delay)
        Aster,120,400,30%
        Birch,80,260,40%
        """,
        TWO,
        doubt="(delay)",
    ),
    Case(
        "no_success.csv",
        """
        Project,Cost,NPV,Chance of no success
        Aster,120,400,30%
        Birch,80,260,40%
        """,
        {"Aster": (120, 400, 0.7), "Birch": (80, 260, 0.6)},
    ),
    Case(
        "remote.csv",
        """
        Project,Cost,NPV,Likelihood
        Aster,120,400,Probable
        Birch,80,260,Remote
        """,
        TWO,
        doubt="grades",
    ),
    Case(
        "risiko.csv",
        """
        Project,Cost,NPV,Risiko
        Aster,120,400,hoch
        Birch,80,260,niedrig
        """,
        TWO,
        doubt="grades",
    ),
    Case(
        "required_by.csv",
        """
        Project,Cost,NPV,Required by
        Aster,120,400,Birch
        Birch,80,260,
        """,
        TWO,
        rules={"requires": {"Birch": ["Aster"]}},
    ),
    Case(
        "prerequisite_for.csv",
        """
        Project,Cost,NPV,Prerequisite for
        Aster,120,400,
        Birch,80,260,Aster
        """,
        TWO,
        rules={"requires": {"Aster": ["Birch"]}},
    ),
    Case(
        "both_ways.csv",
        """
        Project,Cost,NPV,Predecessors,Successors
        Aster,120,400,,Birch
        Birch,80,260,Aster,
        """,
        TWO,
        rules={"requires": {"Birch": ["Aster"]}},
    ),
    Case(
        "bare_year.csv",
        """
        Project,Value,Cost 2027,2028,Price
        Aster,400,120,7,9
        Birch,260,80,3,8
        """,
        TWO,
        doubt='--column "2028=cost"',
    ),
    Case(
        "deadline.csv",
        """
        Project,Cost,NPV,Required by
        Aster,120,400,2027-03-01
        Birch,80,260,2028-01-15
        """,
        TWO,
    ),
    Case(
        "task_force.csv",
        """
        Project,Cost,NPV,Task force
        Aster,120,400,yes
        Birch,80,260,no
        """,
        TWO,
        doubt="Task force",
    ),
    Case(
        "option_group.csv",
        """
        Project,Cost,NPV,Option group
        Aster,120,400,Roof
        Birch,80,260,Roof
        """,
        TWO,
        rules={"at_most_one": [["Aster", "Birch"]]},
        doubt="alternatives",
    ),
    Case(
        "false_ratio.csv",
        """
        Project,Cost,NPV,ROI
        Aster,120,400,3.3
        Birch,80,260,9
        """,
        TWO,
        doubt="ROI",
    ),
    Case(
        "monthly.csv",
        """
        Project,Cost (monthly),NPV
        Aster,120,400
        Birch,80,260
        """,
        TWO,
        doubt="monthly",
    ),
    Case(
        "at_risk.csv",
        """
        Project,Cost,Value at risk
        Aster,120,400
        Birch,80,260
        """,
        TWO,
        doubt="Value at risk",
    ),
    Case(
        "weighted.csv",
        """
        Project,Cost,Weighted value,PoS
        Aster,120,400,10%
        Birch,80,260,20%
        """,
        {},
        doubt="If it allows for that already",
    ),
    Case(
        "erwartet.csv",
        """
        Projekt;Kosten;Erwarteter Nutzen;Wahrscheinlichkeit
        Aster;120,-;400,-;10%
        Birch;80,-;260,-;20%
        """,
        {},
        doubt="If it allows for that already",
    ),
    Case(
        "bracketed.csv",
        """
        Project,Cost,NPV
        Aster (mandatory),120,400
        Birch (phase 2),80,260
        """,
        {},
        doubt="its name says whether to fund it",
    ),
    Case(
        "footnote_rule.csv",
        """
        Project,Cost,NPV
        Aster,120,400
        Birch,80,260
        Note: Birch must be funded,,
        """,
        TWO,
        doubt="must be funded",
    ),
]
