"""The players: one module a policy."""

BUILT_IN = {
    "deterministic": "policies.deterministic:Deterministic",
    "anticipative": "policies.anticipative:Anticipative",
    "affine": "policies.affine:Affine",
    "box": "policies.box:Box",
    "hybrid": "policies.hybrid:Hybrid",
    "three-stage": "policies.three_stage:ThreeStage",
    "dr-robust": "policies.dr_robust:DemandResponseRobust",
    "hindsight": "policies.hindsight:Hindsight",
}
"""Each built-in policy's class, named as text so that nothing is imported until it is used."""

DEFAULT_POLICIES = ("deterministic", "box")
"""What a comparison or a sweep runs if it names no policy."""
