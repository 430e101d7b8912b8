"""Brokers' exports, by kind of layout. All describe one account."""

from tests.data.files.saving import cases, every_way, saved
from tradecost.data import Holdings, read_holdings

ACCOUNT = Holdings({"KO": 10, "VT": 20}, {"KO": 60, "VT": 100}, 400)
HEAD = "Symbol,Quantity,Price,Value\n"
KO, VT, CASH = "KO,10,60,600\n", "VT,20,100,2000\n", "Cash,,,400\n"
TRADES = "Trade Date,Action,Symbol,Quantity,Price,Amount,Fee\n2024-01-15,Buy,XOM,5,90,-450,1\n"
DESCRIBED = (
    "Symbol,Description,Type,Quantity,Price,Value\nKO,Cola,Stock,10,60,600\nVT,World,ETF,20,100,2000\n"
)

SAME = {
    "trades below": f"{HEAD}{KO}{VT}{CASH}\n{TRADES}",
    "trades above": f"{TRADES}\n{HEAD}{KO}{VT}{CASH}",
    "trades without a gap": f"{HEAD}{KO}{VT}{CASH}{TRADES}",
    "deep in the file": TRADES + "2024-01-16,Sell,XOM,1,90,90,1\n" * 300 + f"\n{HEAD}{KO}{VT}{CASH}",
    "cash in a summary": f"Account,Total Value,Cash Balance\nMine,3000,400\n\n{HEAD}{KO}{VT}",
    "cash among facts": f"Stock value:,2600\nTotal cash:,400\nAvailable to invest:,350\n\n{HEAD}{KO}{VT}",
    "cash in one cell": f"{HEAD}{KO}{VT}\nCash balance: $400.00\n",
    "cash below": f"{HEAD}{KO}{VT}\nBalances\nCurrency,Opening,Balance\nUSD,90,400\n",
    "cash beside buying power": f"{HEAD}{KO}{VT}\nCash,400\nBuying Power,800\nStock BP,800\n"
    "Net Liquidating Value,3000\n",
    "a fund and a balance": f"Cash balance,100\n\n{HEAD}{KO}{VT}ZZZXX,300,1,300\n",
    "a balance with the fund in it": f"Total cash,400\n\n{HEAD}{KO}{VT}ZZZXX,300,1,300\n",
    "a table a group": f"Stocks\n{HEAD}{KO}\nMutual Funds\nName,Ticker,Units,NAV,Market Value\n"
    "W,VT,20,100,2000\n"
    "\nCash\nDescription,Market Value\nBank Sweep,400\n",
    "another view": f"{HEAD}{KO}{VT}{CASH}\nSymbol,Date,Shares,Price\nKO,2024-01-15,4,50\n"
    "KO,2024-01-16,6,55\n",
    "sections in the first cell": "Funds,Item,Amount\nFunds,Opening cash,90\nFunds,Closing cash,400\n"
    f"Held,{HEAD}Held,{KO}Held,{VT}Fees,Day,Sum\nFees,2024-01-15,3\n",
    "marked rows": f"HEADER,POS,{HEAD}DATA,POS,{KO}DATA,POS,{VT}END,POS,2,2600\n"
    "HEADER,CSH,StartingCash,EndingCash\n"
    "DATA,CSH,90,400\n",
    "dated lots": f"{HEAD}{KO}2024-01-15,4,60,240\n2024-01-16,6,60,360\n{VT}{CASH}",
    "nameless lots": f"{HEAD}{KO},4,60,240\n,6,60,360\n{VT}Lot 1,20,100,2000\n{CASH}",
    "lots under a heading": f"{HEAD}KO\n2024-01-15,4,60,240\n2024-01-16,6,60,360\n{VT}{CASH}",
    "lots with the symbol": "Symbol,Acquired,Quantity,Price\nKO,,10,60\nKO,2024-01-15,4,60\n"
    "KO,2024-01-16,6,60\n"
    "VT,2024-01-15,10,100\nVT,2024-01-16,10,100\nCash,,400,1\n",
    "lots that the total gives away": f"{HEAD}{KO}KO,4,60,240\nKO,6,60,360\n{VT}{CASH}Total,,,3000\n",
    "equal lots that the total confirms": f"{HEAD}KO,5,60,300\nKO,5,60,300\n{VT}{CASH}Total,,,3000\n",
    "subtotals": f"{HEAD}Stocks\n{KO}Total Stocks,,,600\nMy long bets,,,2000\n{VT}{CASH},,,3000\n",
    "units": f"{HEAD},pcs,USD,USD\n{KO}{VT}{CASH}",
    "two header rows": "Security,Position,Cost,,Current,\nSymbol,Quantity,Price,Value,Price,Value\n"
    "KO,10,50,500,60,600\nVT,20,90,1800,100,2000\nCash,,,,,400\n",
    "footnotes": f"{HEAD}KO*,10,60,600\n{VT}{CASH}* Priced yesterday\n(1) Not insured\nDisclaimer\n",
    "a money fund by its ticker": f"{HEAD}{KO}{VT}ZZZXX,400,1,400\n",
    "a sweep by its description": f"{DESCRIBED}ZB01,Insured Deposit Account,Other,400,1,400\n",
    "cash by its type": f"{DESCRIBED}ZB01,House account,Cash,400,1,400\n",
    "exchanges": f"{HEAD}NYSE:KO,10,60,600\nVT US Equity,20,100,2000\n{CASH}",
    "Reuters codes, and a credit": f"{HEAD}KO.N,10,60,600\nVT.O,20,100,2000\n"
    "Cash,,,500 CR\nMargin balance,,,100 DR\n",
    "French": "Libell\u00e9,Symbole,Quantit\u00e9,Prix de revient,Cours,Valorisation\nc,KO,10,50,60,600\n"
    "w,VT,20,90,100,2000\nEsp\u00e8ces,,,,,400\n",
    "shares by any name": f"Symbol,Holding size,Price,Value\n{KO}{VT}{CASH}",
    "two share counts": "Symbol,Available Qty,Held Qty,Price,Value\nKO,0,10,60,600\n"
    "VT,5,20,100,2000\nCash,,,,400\n",
    "a price that was paid": "Symbol,Shares,Price,Latest Quoted Price,Value\nKO,10,50,60,600\n"
    "VT,20,90,100,2000\n"
    "Cash,,,,400\n",
    "income above": f"Projected Income\n{HEAD}{KO}\nPositions\nSymbol,Qty,Last,Value\n{KO}{VT}{CASH}",
    "purchases below": f"{HEAD}{KO}{VT}{CASH}\nDate,Type,Symbol,Quantity,Price,Amount\n"
    "2024-01-15,Buy,XOM,5,90,450\n",
    "a group with trade dates": "Stocks\nSymbol,Shares,Price,Market Value,Trade Date\n"
    f"KO,10,60,600,2024-01-15\n\nFunds\n{HEAD}{VT}{CASH}",
    "cash in two periods": f"Item,Last Period,This Period\nCash,90,400\n\n{HEAD}{KO}{VT}",
    "cash on two dates": f"Item,2024-01-31,2024-02-29\nCash,90,400\n\n{HEAD}{KO}{VT}",
    "cash by month": f"Date,Stocks,Cash\n202401,2500,90\n202402,2600,400\n\n{HEAD}{KO}{VT}{CASH}",
    "cash as a weight": f"Asset Class,Weight\nStocks,87\nCash,13\n\n{HEAD}{KO}{VT}{CASH}",
    "cash in two facts": f"Cash,100\nMoney Market Funds,300\n\n{HEAD}{KO}{VT}",
    "a debit without its sign": f"{HEAD}{KO}{VT}Cash,,,500\nMargin Debit,,,100\nTotal,,,3000\n",
    "dated cash without a ticker": "Investment,Quantity,Price,Date,Ticker\nCola,10,60,2024-01-15,KO\n"
    "World,20,100,2024-01-15,VT\nCash GBP,400,1,2024-01-15,\n",
    "facts below": "Quantity,Name,Symbol,Price\n10,Cola,KO,60\n20,World,VT,100\n400,Cash,,1\n\n"
    "Kaufwert,EUR,1830\n",
    "names under tickers": f"{HEAD}{KO}The Cola Company,10,60,600\nVT,,,2000\n"
    f"The World Fund,20,100,2000\n{CASH}",
    "lots by any name": f"{HEAD}{KO}1,4,60,240\nNoncovered,6,60,360\n{VT}{CASH}",
    "a total a symbol": f"{HEAD}KO,4,60,240\nKO,6,60,360\nTotal KO,10,60,600\n{VT}{CASH}",
    "sectors": f"{HEAD}Beverages,,,600\n{KO}Energy\n{VT}{CASH}",
    "cash over its parts": f"{HEAD}{KO}{VT}Cash,,,400\nZZZXX,400,1,400\nTotal,,,3000\n",
    "a total confirms equal cash": f"{HEAD}{KO}{VT}Cash & Equivalents,,,200\nZZZXX,200,1,200\nTotal,,,3000\n",
    "a fund on top": f"Cash,200\nAccount value,3000\n\n{HEAD}{KO}{VT}ZZZXX,200,1,200\n",
    "a fund within": f"Cash,400\nAccount value,3000\n\n{HEAD}{KO}{VT}ZZZXX,300,1,300\n",
    "a sweep in its own table": f"Description,Value\nHouse Insured Money Market,400\n\n{HEAD}{KO}{VT}",
    "a sweep by bank": f"{HEAD}{KO}{VT}\nSweep\nBank,Balance\nFirst,200\nSecond,200\nTotal,400\n",
    "a deposit by its price": f"{DESCRIBED}ZB01,House Bank Dep Acct,Other,400,1,400\n",
    "an amount that is called cash": f"{DESCRIBED},House cash services,,,,400\n",
    "cash in a title": f"Cash position: USD 400\n{HEAD}{KO}{VT}",
    "a closing balance": f"Cash summary\nOpening balance,90\nClosing balance,400\n\n{HEAD}{KO}{VT}",
    "another closing balance": f"Overview\nClosing balance,3000\n\n{HEAD}{KO}{VT}{CASH}",
    "settled cash": f"Settled cash,300\nUnsettled cash,100\nAvailable cash,350\n\n{HEAD}{KO}{VT}",
    "periods without a header": f",Start of period,End of period\nCash,90,400\n\n{HEAD}{KO}{VT}",
    "a sum below the cash": f"{HEAD}{KO}{VT}{CASH}Securities,,,2600\nTotal cost,,,1900\n",
    "more exchanges": f"{HEAD}KO.XNYS,10,60,600\nVT [ARCA],20,100,2000\n{CASH}",
    "names after tickers": f"{HEAD}KO - Cola Co,10,60,600\nVT (World ETF),20,100,2000\n{CASH}",
    "links to trade": "Symbol,Quantity,Price,Action\nKO,10,60,Buy/Sell\nVT,20,100,Buy/Sell\nCash,400,1,\n",
    "marks on symbols": f"{HEAD}KO (1),10,60,600\nVT**,20,100,2000\n{CASH}",
    "a name a fund": "Account Name,Account Number,Ticker,Quantity,Price\nCola,7777-7,KO,10,60\n"
    "World,7777-7,VT,20,100\nReserve,7777-7,ZZZXX,400,1\n",
    "pence by the header": "Code,Units,Price (pence),Value (\u00a3)\nKO,10,6000,600\n"
    "VT,20,10000,2000\nCash,,,400\n",
    "pence by the cell": f"{HEAD}KO,10,6000p,\u00a3600\nVT,20,\u00a3100,\u00a32000\n{CASH}",
}


@cases(SAME)
@every_way
def test_every_layout_gives_the_account_however_it_is_saved(tmp_path, ways, case, caplog):
    for path in saved(tmp_path / "held.csv", case, ways):
        assert (read_holdings(path), caplog.messages) == (ACCOUNT, []), path.read_bytes()
