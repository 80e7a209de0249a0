"""The players: a folder for each family of policies."""

BUILT_IN = {
    "deterministic": "policies.deterministic.policy:Deterministic",
    "anticipative": "policies.three_stage.anticipative:Anticipative",
    "affine": "policies.affine.policy:Affine",
    "box": "policies.box.policy:Box",
    "hybrid": "policies.box.hybrid:Hybrid",
    "three-stage": "policies.three_stage.policy:ThreeStage",
    "stochastic": "policies.stochastic.policy:Stochastic",
    "dr-robust": "policies.demand_response.policy:DemandResponseRobust",
    "hindsight": "policies.deterministic.hindsight:Hindsight",
}
"""Each built-in policy's class, named as text so that nothing is imported until it is used."""

DEFAULT_POLICIES = ("deterministic", "box", "deterministic:reserve=0.1")
"""What a comparison or a sweep runs if it names no policy. No operator would plan with no reserve at all."""
