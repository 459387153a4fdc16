"""Heuristics and branch and bound for the latent-class logit. Chapters 10 and 16 have the proofs.

``instance`` turns a problem into plain arrays, and ``driver`` runs the solve. It takes a first
incumbent from the heuristics (``moves``, with ``line_search``; ``brent`` serves only the paper's
study), grows a ``tree`` for a few nodes with each relaxation that applies, and goes on with the
tree whose bound is lowest.

**One node's journey** is ``search.explore``. A node is a *box*: a range for each product's ln x and
each segment's revenue R = N / D, where D is its total attraction, and N weights that by revenue.
The *target* is the incumbent's revenue plus the gap.

1. Take the box with the highest bound from the queue.
2. Tighten it (``tightening.tighten``). Close it if its flat bound is at most the target.
3. Bound it with the tree's relaxation, and close it if that is at most the target.
4. Round the relaxation's point and run coordinate ascent, which may give a new incumbent.
5. Fix products by their reduced costs. If the box shrank much, go back to step 2.
6. Choose a split (``branching``), and queue both halves. No proof rests on this choice.

**Cuts.** Functions without a module are in ``tightening``. The book's results are in brackets.

- The *flat bound* lets each segment take its own best corner (10.A): ``box.describe``, and
  ``_limit_revenues``. Its value at the root, ``moves.ceiling``, also caps the final bound.
- A *group* offers at most one product, which lowers each R's ceiling (10.H): ``_cap_by_groups``.
- To reach the target each R needs a floor, which limits D. Floor and ceiling limit x (10.H):
  ``_limit_revenues``, ``_limit_denominators`` and ``_propagate``.
- A *rule* is a linear limit on what is offered. Its slack may force a product in or out, and a
  continuous product that only adds slack is offered, unsold, at no cost: ``rules.propagate_rules``.
  The relaxations count a product as partly offered, which only adds plans: ``envelope.add_rules``.
- A product whose slope has one sign goes to that end, as far as the rules allow (10.D):
  ``_fix_by_slopes``, which may also close the box, and ``tree._root``.
- Of *twins*, alike but for revenue and scale, the dearer fills first (10.F): ``order_twins``.
- Reduced-cost fixing drops the levels at which the relaxation falls below the target (10.E, or 10.G
  with a product forced): ``fix_by_reduced_cost`` and ``frank_wolfe.fix_by_planes``.

**Relaxations.** ``box`` lists the margins that keep all of this valid in floating point.

- McCormick's envelope puts two linear overestimates, or *planes*, above each segment's revenue
  (10.B). Any dual prices from ``simplex`` then give a bound (10.E): ``envelope.envelope_bound``.
- The Lagrangian bound lets the segments disagree, at prices that cancel when they agree (10.G):
  ``lagrangian.lagrangian_bound``. It needs two levels throughout, and no rule but a size limit.
- Two more planes follow from concavity (``planes.plane_at``): of the share who buy, in R ≤ ρ times
  that share plus what sales pay above ρ (16.H), and of √Q, in R = ρ − Q / D ≤ ρ − 2a√Q + a²D (16.I
  and the remarks after it). While a rule can be broken, the bound is the highest point of their
  average within the rules: ``frank_wolfe.planes_bound``. Otherwise the envelope serves.

In the code, i is a product, j a segment, and k one of the ``count`` undecided products. A *kernel*
is a function that runs as Python or as machine code (``compiler``), on the records of ``arrays``.
"""
