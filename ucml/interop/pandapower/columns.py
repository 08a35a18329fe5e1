"""The tables and columns of pandapower that ucml knows, and a search for any others.

Each one listed is read, is applied by pandapower's own power flow, or has no part in a DC OPF.
What a later release adds is not listed, and so cannot change a result unnoticed.
"""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools
from ucml.interop.extras import require

_IN_ANY_TABLE = "bus check geo geodata in_service index kwargs name net std_type type"
_COLUMNS = {
    "bus": "coords max_vm_pu min_vm_pu vn_kv zone",
    "ext_grid": """
        controllable max_p_mw max_q_mvar min_p_mw min_q_mvar r0x0_max rx_max rx_min s_sc_max_mva
        s_sc_min_mva slack_weight va_degree vm_pu x0x_max
    """,
    "gen": """
        controllable cos_phi curve_style id_q_capability_characteristic max_p_mw max_q_mvar
        max_vm_pu min_p_mw min_q_mvar min_vm_pu p_mw pg_percent power_station_trafo rdss_ohm
        reactive_capability_curve scaling slack slack_weight sn_mva vm_pu vn_kv xdss_pu
    """,
    "sgen": """
        controllable current_source curve_style generator_type id_q_capability_characteristic k
        kappa lrc_pu max_ik_ka max_p_mw max_q_mvar min_p_mw min_q_mvar p_mw q_mvar
        reactive_capability_curve rx scaling sn_mva
    """,
    "load": """
        const_i_p_percent const_i_percent const_i_q_percent const_z_p_percent const_z_percent
        const_z_q_percent controllable max_p_mw max_q_mvar min_p_mw min_q_mvar p_mw q_mvar scaling
        sn_mva zone
    """,
    "storage": """
        controllable max_e_mwh max_p_mw max_q_mvar min_e_mwh min_p_mw min_q_mvar p_mw q_mvar scaling
        sn_mva soc_percent
    """,
    "motor": """
        cos_phi cos_phi_n efficiency_n_percent efficiency_percent loading_percent lrc_pu pn_mech_mw
        rx scaling vn_kv
    """,
    "shunt": "id_characteristic_table max_step p_mw q_mvar step step_dependency_table vn_kv",
    "ward": "ps_mw pz_mw qs_mvar qz_mvar",
    "xward": "ps_mw pz_mw qs_mvar qz_mvar r_ohm slack_weight vm_pu x_ohm",
    "line": """
        air_temperature_degree_celsius alpha c0_nf_per_km c_nf_per_km conductor_outer_diameter_m df
        emissivity endtemp_degree from_bus g0_us_per_km g_us_per_km length_km max_i_ka
        max_loading_percent max_loading_percent_nminus1 mc_joule_per_m_k parallel r0_ohm_per_km
        r_ohm_per_km r_theta_kelvin_per_mw reference_temperature_degree_celsius solar_absorptivity
        solar_radiation_w_per_sq_m tdpf temperature_degree_celsius to_bus wind_angle_degree
        wind_speed_m_per_s x0_ohm_per_km x_ohm_per_km
    """,
    "trafo": """
        df hv_bus i0_percent id_characteristic_table leakage_reactance_ratio_hv
        leakage_resistance_ratio_hv lv_bus mag0_percent mag0_rx max_loading_percent
        max_loading_percent_nminus1 oltc parallel pfe_kw power_station_unit pt_percent rn_ohm
        shift_degree si0_hv_partial sn_mva tap2_changer_type tap2_max tap2_min tap2_neutral tap2_pos
        tap2_side tap2_step_degree tap2_step_percent tap_changer_type tap_dependency_table tap_max
        tap_min tap_neutral tap_pos tap_side tap_step_degree tap_step_percent vector_group
        vk0_percent vk_percent vkr0_percent vkr_percent vn_hv_kv vn_lv_kv xn_ohm
    """,
    "trafo3w": """
        hv_bus i0_percent id_characteristic_table lv_bus max_loading_percent
        max_loading_percent_nminus1 mv_bus pfe_kw shift_lv_degree shift_mv_degree sn_hv_mva
        sn_lv_mva sn_mv_mva tap_at_star_point tap_changer_type tap_dependency_table tap_max tap_min
        tap_neutral tap_pos tap_side tap_step_degree tap_step_percent vector_group vk0_hv_percent
        vk0_lv_percent vk0_mv_percent vk0_x vk_hv_percent vk_lv_percent vk_mv_percent
        vkr0_hv_percent vkr0_lv_percent vkr0_mv_percent vkr0_x vkr_hv_percent vkr_lv_percent
        vkr_mv_percent vn_hv_kv vn_lv_kv vn_mv_kv
    """,
    "impedance": """
        bf0_pu bf_pu bt0_pu bt_pu from_bus gf0_pu gf_pu gt0_pu gt_pu rft0_pu rft_pu rtf0_pu rtf_pu
        sn_mva to_bus xft0_pu xft_pu xtf0_pu xtf_pu
    """,
    "dcline": """
        from_bus loss_mw loss_percent max_p_mw max_q_from_mvar max_q_to_mvar min_p_mw
        min_q_from_mvar min_q_to_mvar p_mw to_bus vm_from_pu vm_to_pu
    """,
    "switch": "closed element et in_ka z_ohm",
    "poly_cost": """
        cp0_eur cp1_eur_per_mw cp2_eur_per_mw2 cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2 element et
        redispatch_down_eur_per_mw redispatch_up_eur_per_mw
    """,
    "pwl_cost": "element et points power_type",
}
_DESCRIPTIVE_TABLES = ("bus_dc", "characteristic", "controller", "group", "measurement")
_CREATORS = {
    "line": "line_from_parameters",
    "trafo": "transformer_from_parameters",
    "trafo3w": "transformer3w_from_parameters",
}


def unknown_tables(net: Any) -> list[str]:
    """pandapower's own input tables that ucml does not read. The user's tables are left alone."""
    return [
        table
        for table, empty in require("pandapower").create_empty_network(add_stdtypes=False).items()
        if isinstance(empty, pd.DataFrame) and isinstance(net.get(table), pd.DataFrame)
        if table not in (*_COLUMNS, *_DESCRIPTIVE_TABLES)
        if not table.startswith(("_", "res_")) and not table.endswith("_geodata")
    ]


def unknown_settings(net: Any) -> Iterator[tuple[str, str, Bools]]:
    """Each of pandapower's own columns that is not listed, with the rows off its default."""
    empty = require("pandapower").create_empty_network(add_stdtypes=False)
    for table, known in _COLUMNS.items():
        elements = net[table]
        others = elements.columns.difference([*_IN_ANY_TABLE.split(), *known.split()], sort=False)
        if not len(others) or not len(elements):
            continue
        defaults = dict.fromkeys(empty[table].columns) | _declared(table)
        in_service = np.asarray(elements.get("in_service", True), dtype=bool)
        for column in others.intersection(list(defaults)):
            is_set = [_is_set(value, defaults[column]) for value in elements[column]]
            yield table, column, in_service & is_set


def _declared(table: str) -> dict[str, Any]:
    """The columns in the table's schema and its ``create_`` function, with any default."""
    columns: dict[str, Any] = {}
    # Older releases have no schemas.
    with suppress(ImportError, AttributeError):
        module = import_module(f"pandapower.network_schema.{table}")
        columns = dict.fromkeys(getattr(module, f"{table}_schema").columns)
    create = getattr(require("pandapower"), f"create_{_CREATORS.get(table, table)}")
    for name, parameter in inspect.signature(create).parameters.items():
        columns[name] = None if parameter.default is parameter.empty else parameter.default
    return columns


def _is_set(value: Any, default: Any) -> bool:
    """Where pandapower states no default, an empty cell, zero and False count as one."""
    if not pd.api.types.is_scalar(value):
        return True
    if pd.isna(value):
        return False
    return bool(value) if default is None or pd.isna(default) is True else value != default
