"""`init` with a shop's own headings: those that it knows, guesses at, and asks about once."""

import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import freshlot
from nights import MONDAY, day

# The names of the item list, the sales and the stock, and then each one's headings.
SHOPS = {
    "en": "items sales stock|Art No,Desc,Vendor,Cost,Retail,Shelf life,Case qty|"
    "Date,Store,Art No,Qty,Net|Store,Art No,SOH Qty",
    "de": "artikel verkauf bestand|Artikelnummer,Bezeichnung,Lieferant,EK-Preis,VK-Preis,"
    "Haltbarkeit (Tage),VPE|Datum,Filiale,Art.-Nr.,Menge,Umsatz|Filiale,Artikelnummer,Bestand",
    "fr": "produits ventes inventaire|Code article,Libellé,Fournisseur,Prix d'achat,Prix de vente,"
    "Durée de vie,PCB|Date,Magasin,Code article,Qté,Montant|Magasin,Code article,Quantité",
    "es": "articulos ventas existencias|Código,Descripción,Proveedor,Precio de coste,PVP,"
    "Vida útil (días),Uds/caja|Fecha,Tienda,CODIGO,Unidades,Importe|Tienda,Código,Existencias",
    "nl": "assortiment verkoop voorraad|Artikelcode,Omschrijving,Leverancier,Inkoopprijs,"
    "Verkoopprijs,Houdbaarheid,Stuks per doos|Datum,Winkel,Artikelcode,Aantal,Omzet|"
    "Winkel,Artikelcode,Voorraad",
    "it": "articoli vendite giacenze|Cod. Art.,Descrizione,Fornitore,Prezzo acquisto,"
    "Prezzo vendita,Durata (giorni),Pezzi per collo|Data,Negozio,Codice,Quantità,Importo|"
    "Negozio,Codice,Giacenza",
    "pt": "artigos vendas estoque|Código do produto,Descrição,Fornecedor,Preço de custo,"
    "Preço de venda,Prazo de validade,Unidades por caixa|Data,Loja,Código,Qtd,Valor|"
    "Loja,Código,Estoque",
    "unknown": "items sales stock|Varenr,Varenavn,Leverandor,Innpris,Utpris,Holdbarhet dager,"
    "Antall pr kartong|Dato,Butikk,Vare,Solgt,Belop|Avdeling,Varenummer,Beholdning",
}


def export(language, **more_sales):
    rng, count = np.random.default_rng(0), 12
    cost, sku = rng.uniform(0.5, 4, count).round(2), 40100 + 7 * np.arange(count)
    items = [sku, [f"Thing {chr(65 + n)}" for n in range(count)], ["Brook", "Elm"] * 6, cost]
    items += [(1.7 * cost).round(2), rng.integers(4, 14, count), rng.choice([4, 6, 12], count)]
    stock = [["North"] * count + ["South"] * count, np.tile(sku, 2), rng.integers(9, 30, 2 * count)]
    sold = rng.poisson(12, 28 * 2 * count)
    sales = [[day(-n) for n in range(28, 0, -1) for _ in stock[0]], stock[0] * 28]
    sales += [np.tile(stock[1], 28), sold, (sold * 2.37).round(2)]
    names, *headings = SHOPS[language].split("|")
    for name, columns, heading in zip(names.split(), (items, sales, stock), headings, strict=True):
        table = pl.DataFrame(dict(zip(heading.split(","), columns, strict=True)))
        table.with_columns(**more_sales if columns is sales else {}).write_csv(f"{name}.csv")


def orders(**options):
    return freshlot.reorder(config="freshlot.toml", date=MONDAY, **options)


@pytest.mark.parametrize("language", list(SHOPS)[1:])
def test_a_shop_orders_alike_in_any_language(language):
    export("en")
    assert freshlot.init().questions == []
    expected = orders().rows.drop("name")
    for file in Path().glob("*.csv"):
        file.unlink()
    export(language)
    questions = freshlot.init(force=True).questions
    assert len(questions) == 3 * (language == "unknown"), questions
    assert orders(strict=True).rows.drop("name", strict=False).equals(expected)


def test_a_guess_from_the_values_alone_is_offered_and_not_taken():
    export("en")
    Path("items.csv").write_text(Path("items.csv").read_text().replace("Case qty", "Zz"))
    assert "are not read: Zz for case_pack" in freshlot.init().questions[0]
    assert '# case_pack = "Zz"' in Path("freshlot.toml").read_text()
    assert set(orders().rows["case_pack"]) == {1}


def test_a_column_is_asked_about_once_and_then_only_a_change_is_doubted():
    row = pl.int_range(pl.len())
    two_codes = pl.when(row % 5 < 2).then(pl.lit("P")).otherwise(pl.lit("Q"))
    two_codes = pl.when(row % 7 == 0).then(pl.lit("R")).otherwise(two_codes)
    export("en", Zq=two_codes, Xv=None)
    (question,) = freshlot.init().questions
    assert "Zq is not read" in question and "P, Q and R" in question
    assert tomllib.loads(Path("freshlot.toml").read_text())["seen"]["sales"]["Zq"] == list("PQR")
    assert orders().summary.doubts == []
    late = pl.when(row > 660).then(pl.lit("V"))
    for more, header in [
        ({"Zq": late.otherwise(two_codes)}, "Zq"),
        ({"Zq": two_codes, "Xv": late}, "Xv"),
        ({"Zq": two_codes, "Yj": two_codes}, "Yj"),
    ]:
        export("en", **more)
        assert [doubt["column"] for doubt in orders().summary.doubts] == [header]
