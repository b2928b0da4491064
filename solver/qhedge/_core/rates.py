"""What one unit of each kind of work costs. `make costs` fits these numbers, and writes them here.

Each unit is counted in one place, which says what it is. A name with two nouns counts their
product: `flat_tile_strike` is tiles times strikes.
"""

SECONDS = {
    # _engines/closed_form/engine.py
    "capped_piece": 6.7e-05,
    # _engines/direct/flat/cost.py
    "direct_pass": 0.0019,
    "direct_lattice_pass": 0.0025,
    "direct_piece": 1.2e-05,
    "direct_lattice": 0.00028,
    "direct_lattice_piece": 2.3e-05,
    # _engines/direct/varying/cost.py
    "swept_pass": 0.0033,
    "swept_node_step": 3.6e-06,
    "swept_table_value": 1.8e-06,
    "swept_piece": 0.00013,
    "swept_premium": 7.6e-07,
    # _engines/dual/cost.py
    "flat_tile": 0.0083,
    "flat_tile_strike": 0.014,
    "flat_march": 0.1,
    "flat_march_strike": 0.013,
    "varying_march": 0.3,
    "varying_march_strike": 0.00048,
    "varying_step": 0.015,
    "varying_tile": 0.047,
    # _engines/pcpt/layout.py
    "pcpt_solve": 0.043,
    "pcpt_work": 1.3e-09,
    "pcpt_table": 0.13,
    # _engines/discrete/
    "discrete_move": 1.4e-08,
    "discrete_band": 8.3e-07,
    "discrete_spread": 1.8e-07,
    "discrete_chain": 4.3e-09,
    "discrete_path_step": 2.4e-08,
    "discrete_draw": 7.6e-08,
    # _models/calibration/fit.py
    "fit_step": 0.0019,
    "fit_step_spot": 7.5e-05,
    "fit_quote": 3.3e-05,
    # _engines/basket/engine.py
    "basket_point": 2.2e-08,
    "basket_point_asset": 8.3e-08,
    "basket_step": 0.00039,
    "basket_node": 1.3e-06,
    # _api/backtest/: the policies
    "hedge_read": 5.4e-07,
    "hedge_tile": 0.0061,
    "hedge_tile_strike": 0.0041,
    "hedge_march": 0.024,
    # _api/backtest/run.py
    "path_step": 1.1e-07,
    "full_hedge_date": 8.2e-08,
}

MEGABYTES = {
    "direct_piece": 0.0034,
    "swept_table_value": 0.0019,
    "dual_solve": 22,
    "flat_mesh_strike": 2.5,
    "stored_tile": 0.8,
    "varying_mesh_strike": 0.15,
    "varying_step": 0.29,
    "pcpt_node": 0.00024,
    "pcpt_table": 1.5,
    "discrete_solve": 110,
    "fit": 11,
    "fit_quote": 0.00097,
    "basket": 13,
    "basket_point_asset": 2.7e-05,
    "basket_node": 0.00019,
    "hedge_book": 76,
    "hedge_surface": 82,
    "path": 0.00026,
}
