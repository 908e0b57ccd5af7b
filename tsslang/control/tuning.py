"""Every tuned number of the back end, with its reason. None of them can change an optimum, only the time.

A *size* is the number of columns, rows and nonzeros of an extensive form. Tests shrink these numbers, so
that tiny models take the paths of large ones.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Which method runs

    small_linear: int = 30_000
    small_integer: int = 2_000
    small_curved: int = 600
    """Up to these sizes nothing beats the extensive form: continuous, integer, and with cones too."""

    least_scenarios: int = 3
    """With fewer scenarios, decomposing gains nothing."""

    moderate_size: int = 600_000
    """Up to this size the extensive form can be the better method for cones, or for a hard first stage."""

    interior_size: int = 2_000_000
    """Up to this size one interior-point solve costs less than many passes over curved scenarios."""

    priced_size: int = 200_000
    """From this size a decomposition for each of a few prices on the limits beats the extensive form."""

    one_tree_size: int = 1_500_000
    """Up to this size a search over the extensive form beats one that needs new cuts at every node."""

    many_links: int = 16
    """This many narrow-ranged integers make a first stage hard, and as many amounts a master dense."""

    few_scenarios: int = 12
    """With integers and fewer scenarios, the extensive form may win, so it runs beside the decomposition."""

    head_start: float = 1.5
    """The seconds for which a decomposition runs alone, so that an easy model always takes the same path."""

    size_per_second: float = 200_000
    """About what a solver does of an easy continuous extensive form; half that with integers. Until then,
    starting one beside a decomposition would only take its core."""

    trailing: float = 2.0
    """In a race, a decomposition whose gap stays this many times the extensive form's gives up its core."""

    large_scenario: int = 200
    """A scenario is large if its size is this many times the columns of the master problem."""

    wide_links: int = 20
    """A first stage is wide if it has this many links for each scenario, and more than `most_parts`."""

    # Heuristics

    heuristics_after: float = 3.0
    heuristics_gap: float = 0.01
    """They start after so many seconds, and work while there is no plan or the gap is over this."""

    heuristic_seconds: float = 1.5
    """The time for one of their searches, unless a tenth of the run so far is more."""

    neighbourhood: int = 30
    """The integers that the first neighbourhood frees."""

    # When a decomposition gives way to the extensive form

    tiny_size: int = 5_000
    """Up to this size the extensive form is so quick that a decomposition gets only these efforts."""

    tiny_iterations: int = 400
    tiny_nodes: int = 3_000
    tiny_dual_iterations: int = 120

    budget_iterations: int = 15
    """With conic rows, cuts on the budgets of a limit converge only asymptotically, so they get few steps."""

    stall_nodes: int = 8
    stall_nodes_enumerated: int = 200
    """After so many nodes, dual decomposition must halve its gap whenever it doubles its nodes."""

    # Effort on explanations

    explain_seconds: float = 10.0
    """For an explanation or a cross-check, unless three times the run so far is more."""

    glance_seconds: float = 3.0
    """For each step of a search for a ray that only the form of the model has prompted."""

    conflict_size: int = 2_000_000
    """The largest program that is searched for a conflict."""

    root_gap_awaited: int = 20_000
    root_gap_size: int = 2_000_000
    """Up to the first size the gap closed by scenario cuts is waited for; up to the second, it is tried."""

    # Mixed-integer programs

    lean_size: int = 50_000
    """From this size, with few integers, pivots take nearly all the time, and a lean search is faster."""

    turn_pivots: int = 1_500
    """The pivots after which the two halves of our branch and cut exchange nodes."""

    fruitless_nodes: int = 2_000
    trial_nodes: int = 200
    wide_gap: float = 0.1
    """Our branch and cut gives up after so many nodes with no solution, or with this gap left."""

    stored_bases: float = 1e8
    """The bytes of bases that each half of that search may keep."""

    gomory_rounds: int = 12
    gomory_cuts: int = 40
    gomory_gain: float = 2e-3
    """The most rounds, the most cuts of a round, and the share of a master's bound that pays for the cuts."""

    heuristic_nodes: int = 200
    """The nodes of a search that only looks for a plan."""

    chunk_size: int = 20_000
    """Independent components of an extensive form are solved apart, in chunks of about this size."""

    restore_after: float = 2.0
    """The seconds after which a running solver's points are made solutions as they come."""

    # The second stage

    share_scenarios: int = 64
    share_size: int = 500
    """The scenarios and the size that are worth a call to a worker."""

    stack_size: int = 2_000
    """Tiny scenarios are stacked to this size, to spread a solver's overhead; tenfold without warm starts."""

    dual_scenarios: int = 50
    """From this many scenarios, if they outnumber the links, duals come from cuts. A whole form's pivots
    grow with the scenarios, and the cuts' iterations with the links."""

    bounds_from: int = 1_000
    """From so many rows with one second-stage column, those are loaded as bounds."""

    bunch_scenarios: int = 200
    bunch_rows: int = 150
    """One basis is tested on many scenarios if they are at least this many, and have at most these rows."""

    loaded_size: int = 2_000_000
    """The size that a worker's share keeps loaded, where scenarios cannot take turns in one session."""

    brief_nodes: int = 30
    """The nodes that each scenario gets before any is finished, since easy ones may rule a plan out."""

    most_parts: int = 400
    parts_under_risk: int = 2_000
    """The most parts of a scenario; and under risk, which needs a group a scenario, of all the scenarios."""

    # Benders decomposition

    master_cells: int = 200
    """About how many cost columns a master problem has. Its work grows as their square."""

    sample_from: int = 100
    sample_gap: float = 3e-3
    """From this many scenarios a sample is solved first, to this gap, for a plan to start from."""

    start_size: int = 15_000
    integer_start_size: int = 150_000
    """The extensive form that gives a first plan: solved in a moment, or searched in a few seconds."""

    batched_size: int = 30_000
    """From this size a pass over the scenarios goes in batches, and stops once the plan cannot win."""

    pool_entries: int = 4_000_000
    """The pool forgets its older cuts when it holds this many numbers."""

    idle_solves: int = 8
    """The solves for which a cut may go unused before it leaves the master problem."""

    memory_cells: int = 12_000_000
    """The most remembered cuts times scenarios."""

    worst_cuts: int = 50
    """The dearest scenarios, or listed distributions, that each get a cut on a worst case."""

    rough_gap: float = 1e-3
    """The gap to which a relaxation is solved if a long search, or a better price, follows."""

    inner_steps: int = 200
    root_steps: int = 300
    """The most L-shaped steps at one setting of the integers or prices, and at the root."""

    tree_turn: int = 50_000
    dense_tree_turn: int = 30
    mip_turn: int = 50
    """The nodes of the first turns: the tree's times its integers, a dense tree's, and the MIP solver's."""

    mip_gap: float = 0.03
    """The gap that the tree is unlikely to close without a MIP solver's cuts."""

    mip_entries: int = 200_000
    """The most nonzeros of a master problem that the MIP solver gets."""

    bundle_size: int = 400_000
    bundle_after: int = 10
    bundle_nodes: int = 1_000
    """The size of a bundle of scenarios with its own plan, the tree's nodes before that, and its own."""

    price_sample_size: int = 60_000
    price_rounds: int = 15
    """The extensive form whose duals are the first prices on limits, and the most prices for each limit."""

    # Chance constraints on the recourse

    chance_batch: int = 4
    chance_rows: int = 10
    """The scenarios that are asked for cuts at once, and the rows that enter the master problem at once."""

    chance_rounds: int = 4
    chance_margin: float = 0.03
    """The most rounds of rows at a fractional node, and what a row must cut, in its largest slope."""

    chance_depth: int = 30
    """Cuts are rounded to this depth, and the scenarios are asked at fractional plans to half of it."""

    # Dual decomposition

    block_size: int = 2_000
    block_integers: int = 40
    least_blocks: int = 8
    """Scenarios share a subproblem up to this size and these integers, while so many subproblems are left."""

    piece_size: int = 300
    most_pieces: int = 16
    """An independent piece of a scenario is worth its own subproblem from this size, up to this many."""

    block_nodes: int = 3_000
    """The nodes after which a subproblem settles for the bound that it has."""

    root_ascent: int = 150
    node_ascent: int = 25
    """The most steps of the bundle method at the root, and at any other node."""

    relaxed_settings: int = 25
    """The most settings of the first stage's integers at which the continuous relaxation is solved."""

    interior_from: int = 30_000
    """From this size interior points solve a relaxation faster, and rounding it beats solving scenarios."""

    polish_size: int = 1_000_000
    """The largest extensive form that is solved with the recourse's integers fixed."""

    enumerated_points: int = 1_024
    enumerated_cells: int = 20_000_000
    """The most solutions of a component that are listed, and the most numbers in all the lists."""

    # SDDP

    small_tree: int = 60_000
    """Up to this size, a tree's extensive form is solved about as fast as by SDDP."""

    sddp_paths: int = 4
    sddp_warm_up: int = 20
    """An iteration follows one more path for each so many so far, up to the first number.

    Early cuts change the paths so much that each should see the last. Later, batches are cheaper.
    """

    sddp_most_visits: int = 100
    """The most states of a stage that get a shared cut after one walk over a tree."""

    sddp_least_paths: int = 100
    sddp_most_paths: int = 1_000
    """The paths of one estimate. Residuals are skewed, and with fewer the interval is too often wrong."""

    sddp_reserve: float = 0.15
    """Training stops while this share of its time is left, to estimate and simulate the policy."""

    sddp_least_batch: int = 12
    sddp_batch_rows: int = 48
    """From so many problems of up to so many rows and states, a dense batch beats the solver."""

    sddp_batch_job: int = 300
    """The fewest such problems for a worker. On smaller arrays, threads mostly wait for the interpreter."""

    sddp_memory: int = 200_000_000
    """The bytes of remembered bases in one worker's share."""
