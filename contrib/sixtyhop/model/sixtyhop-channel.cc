#include "sixtyhop-channel.h"

#include "ns3/abort.h"
#include "ns3/boolean.h"
#include "ns3/rng-seed-manager.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <algorithm>
#include <cstdlib>
#include <iostream>

#ifndef SIXTYHOP_DEFAULT_PROGRAM
#define SIXTYHOP_DEFAULT_PROGRAM "sixtyhop"
#endif

namespace ns3
{

NS_OBJECT_ENSURE_REGISTERED(SixtyhopChannel);

namespace
{

constexpr int64_t CATEGORIES = 4;
constexpr size_t SENT_WORDS = 4;
constexpr size_t NEWS_WORDS = 5;
constexpr size_t RESULT_WORDS = 6;
/** sixtyhop reads the attributes once, so a later change is refused. */
constexpr uint32_t FIXED = TypeId::ATTR_GET | TypeId::ATTR_CONSTRUCT;

int64_t
NowNs()
{
    return Simulator::Now().GetNanoSeconds();
}

/** How long until then. Where ns-3 counts finer than in ns, the present ns has begun already. */
Time
Until(int64_t timeNs)
{
    return std::max(NanoSeconds(timeNs) - Simulator::Now(), Time());
}

} // namespace

TypeId
SixtyhopChannel::GetTypeId()
{
    static TypeId id = [] {
        TypeId made = TypeId("ns3::SixtyhopChannel")
                          .SetParent<Channel>()
                          .SetGroupName("Sixtyhop")
                          .AddConstructor<SixtyhopChannel>();
        auto text = [&](const char* name, std::string SixtyhopChannel::*member, const char* help) {
            made.AddAttribute(name, help, FIXED, StringValue(), MakeStringAccessor(member), MakeStringChecker());
        };
        auto time = [&](const char* name, Time SixtyhopChannel::*member, const char* help) {
            made.AddAttribute(name, help, FIXED, TimeValue(), MakeTimeAccessor(member), MakeTimeChecker(Time()));
        };
        auto flag = [&](const char* name, bool SixtyhopChannel::*member, bool on, const char* help) {
            made.AddAttribute(name, help, FIXED, BooleanValue(on), MakeBooleanAccessor(member), MakeBooleanChecker());
        };
        text("Scenario", &SixtyhopChannel::m_scenario, "A TOML file or a bundled name; empty for the defaults");
        text("Policy", &SixtyhopChannel::m_policy, "A name or file.py:Class; empty for the scenario's");
        text("Out", &SixtyhopChannel::m_out, "The folder for sixtyhop's results; empty for none");
        text("Program", &SixtyhopChannel::m_program, "The sixtyhop command; empty for $SIXTYHOP_PROGRAM or the usual");
        time("Duration", &SixtyhopChannel::m_duration, "How long the network lasts; zero for the scenario's");
        time("Delay", &SixtyhopChannel::m_delay, "Added to each delivery. It lets ns-3 run ahead so much further");
        flag("Pcap", &SixtyhopChannel::m_pcap, false, "Also write air.pcapng, with the packets' content");
        flag("Report", &SixtyhopChannel::m_report, true, "Also write report.html");
        flag("Force", &SixtyhopChannel::m_force, false, "Replace earlier results");
        flag("AllowCode", &SixtyhopChannel::m_allowCode, false, "Let the scenario file run the code that it names");
        return made;
    }();
    return id;
}

SixtyhopChannel::SixtyhopChannel()
{
    Simulator::ScheduleNow(&SixtyhopChannel::Start, this);
}

void
SixtyhopChannel::Set(const std::string& key, const std::string& value)
{
    RequireUnstarted("the setting " + key);
    m_settings.push_back(key + "=" + value);
}

std::string
SixtyhopChannel::Place(const std::string& role, Ptr<Node> node)
{
    RequireUnstarted("a node");
    return m_placement.Add(role, node);
}

uint32_t
SixtyhopChannel::Add(Ptr<SixtyhopNetDevice> device)
{
    RequireUnstarted("a device");
    const std::string station = device->GetStation();
    for (const auto& other : m_devices)
    {
        if (other && other->GetStation() == station)
        {
            SixtyhopFail((station.empty() ? "the server" : "'" + station + "'") +
                         " has been installed twice. Install each on one node.");
        }
    }
    if (station.empty())
    {
        m_devices.front() = device;
        return 0;
    }
    m_devices.push_back(device);
    return m_devices.size() - 1;
}

std::size_t
SixtyhopChannel::GetNDevices() const
{
    return m_devices.size() - !m_devices.front();
}

Ptr<NetDevice>
SixtyhopChannel::GetDevice(std::size_t index) const
{
    return m_devices.at(index + !m_devices.front());
}

void
SixtyhopChannel::RequireUnstarted(const std::string& what) const
{
    if (m_hasStarted)
    {
        SixtyhopFail(what + " comes too late, as sixtyhop has started. Add it before Simulator::Run().");
    }
}

void
SixtyhopChannel::Start()
{
    if (m_hasStarted)
    {
        return;
    }
    m_hasStarted = true;
    const SixtyhopMessage setup = MakeSetup();
    const char* named = std::getenv("SIXTYHOP_PROGRAM");
    const std::string usual = named && *named ? named : SIXTYHOP_DEFAULT_PROGRAM;
    m_process = std::make_unique<SixtyhopProcess>(m_program.empty() ? usual : m_program);
    m_process->Send(setup);
    const std::vector<int64_t> ready = m_process->Receive(SixtyhopMessage::READY).words;
    m_endNs = ready.at(0);
    m_lookaheadNs = ready.at(1);
    m_updatePeriodPs = ready.at(2);
    m_categoryOfDscp.assign(ready.begin() + 3, ready.end());
    if (!m_placement.IsEmpty())
    {
        UpdatePlacement(0);
    }
    Synchronize();
}

SixtyhopMessage
SixtyhopChannel::MakeSetup()
{
    SixtyhopMessage setup{SixtyhopMessage::SETUP};
    auto add = [&](bool isGiven, const std::string& key, const std::string& value = "") {
        if (isGiven)
        {
            setup.AddText(key);
            setup.AddText(value);
        }
    };
    add(!m_scenario.empty(), "scenario", m_scenario);
    add(!m_policy.empty(), "policy", m_policy);
    add(!m_out.empty(), "out", m_out);
    add(!m_duration.IsZero(), "duration_ns", std::to_string(m_duration.GetNanoSeconds()));
    add(RngSeedManager::GetSeed() != 1, "seed", std::to_string(RngSeedManager::GetSeed()));
    add(RngSeedManager::GetRun() != 1, "run", std::to_string(RngSeedManager::GetRun()));
    add(m_pcap, "pcap");
    add(m_report, "report");
    add(m_force, "force");
    add(m_allowCode, "allow_code");
    for (const std::string& setting : m_settings)
    {
        add(true, "set", setting);
    }
    for (size_t host = 1; host < m_devices.size(); host++)
    {
        add(true, "host", m_devices[host]->GetStation());
    }
    m_placement.Describe(setup);
    return setup;
}

void
SixtyhopChannel::UpdatePlacement(int64_t update)
{
    if (!m_process)
    {
        return;
    }
    m_placement.Update(*m_process);
    // Just before sixtyhop's next update of the channel.
    const int64_t nextNs = (update + 1) * m_updatePeriodPs / 1000 - 1;
    if (nextNs < m_endNs)
    {
        Simulator::Schedule(Until(nextNs), &SixtyhopChannel::UpdatePlacement, this, update + 1);
    }
}

bool
SixtyhopChannel::Send(uint32_t source, Ptr<Packet> packet, const Address& destination, uint16_t protocol)
{
    Start();
    const int64_t nowNs = NowNs();
    if (!m_process || nowNs > m_endNs)
    {
        SixtyhopFail("a packet is sent at " + std::to_string(nowNs / 1e9) +
                     " s, when sixtyhop's run is over. Stop the simulator sooner, or raise the "
                     "channel's Duration.");
    }
    const auto hop = m_nextHops.Find(m_devices, source, packet, destination, protocol);
    if (!hop.host)
    {
        // IPv6 looks for routers and duplicates unasked, and does well without an answer.
        if (!m_hasWarned && protocol != SixtyhopNextHops::ETHER_TYPE_IPV6)
        {
            m_hasWarned = true;
            std::cerr << "warning: sixtyhop drops a packet that is for no single other device. It "
                         "carries no broadcast or multicast. The Drop trace has all such packets.\n";
        }
        m_devices[source]->NotifyDrop(packet, "unroutable");
        return false;
    }
    const int64_t number =
        (source * m_devices.size() + *hop.host) * CATEGORIES + m_categoryOfDscp.at(hop.dscp);
    Flow& flow = m_flows[number];
    flow.held.push_back({packet, protocol});
    Record(number, packet);
    // Behind other packets, it can change nothing before sixtyhop's next event.
    if (flow.backloggedIn != m_exchanges)
    {
        SynchronizeBy(nowNs + m_lookaheadNs);
    }
    return true;
}

void
SixtyhopChannel::Record(int64_t flow, Ptr<const Packet> packet)
{
    std::vector<int64_t>& words = m_step.words;
    const int64_t sent[SENT_WORDS] = {NowNs(), flow, packet->GetSize(), 1};
    if (words.size() > SENT_WORDS && std::equal(sent, sent + 3, words.end() - SENT_WORDS))
    {
        words.back()++;
    }
    else
    {
        words.insert(words.end(), sent, sent + SENT_WORDS);
    }
    if (m_pcap)
    {
        const size_t before = m_step.octets.size();
        m_step.octets.resize(before + packet->GetSize());
        packet->CopyData(reinterpret_cast<uint8_t*>(&m_step.octets[before]), packet->GetSize());
    }
}

void
SixtyhopChannel::SynchronizeBy(int64_t timeNs)
{
    timeNs = std::min(timeNs + m_delay.GetNanoSeconds(), m_endNs);
    if (timeNs < m_nextExchangeNs)
    {
        m_nextExchange.Cancel();
        m_nextExchangeNs = timeNs;
        m_nextExchange = Simulator::Schedule(Until(timeNs), &SixtyhopChannel::Synchronize, this);
    }
}

void
SixtyhopChannel::Synchronize()
{
    Start();
    if (m_process)
    {
        Apply(Exchange());
    }
}

SixtyhopMessage
SixtyhopChannel::Exchange()
{
    m_step.words.front() = NowNs();
    m_process->Send(m_step);
    m_step.words.resize(1);
    m_step.octets.clear();
    m_exchanges++;
    return m_process->Receive(SixtyhopMessage::NEWS);
}

void
SixtyhopChannel::Apply(const SixtyhopMessage& news)
{
    const std::vector<std::string> texts = news.GetTexts();
    auto text = texts.begin();
    for (size_t place = 1; place + NEWS_WORDS <= news.words.size(); place += NEWS_WORDS)
    {
        const int64_t* entry = &news.words[place];
        const int64_t kind = entry[0], timeNs = entry[1], subject = entry[2];
        if (kind == SixtyhopMessage::BACKLOGGED)
        {
            m_flows.at(subject).backloggedIn = m_exchanges;
        }
        else if (kind == SixtyhopMessage::DELIVERED)
        {
            const int64_t dueNs = timeNs + m_delay.GetNanoSeconds();
            NS_ABORT_MSG_IF(dueNs < NowNs(), "A delivery is late. This is a fault in sixtyhop; please report it");
            Simulator::ScheduleWithContext(DestinationOf(subject)->GetNode()->GetId(),
                                           Until(dueNs),
                                           &SixtyhopChannel::Deliver,
                                           this,
                                           subject,
                                           Release(subject, entry[3], entry[4]));
        }
        else if (kind == SixtyhopMessage::DROPPED)
        {
            Simulator::ScheduleWithContext(SourceOf(subject)->GetNode()->GetId(),
                                           Time(),
                                           &SixtyhopChannel::Drop,
                                           this,
                                           subject,
                                           Release(subject, entry[3], entry[4]),
                                           *text++);
        }
        else
        {
            Simulator::ScheduleWithContext(m_devices.at(subject)->GetNode()->GetId(),
                                           Time(),
                                           &SixtyhopNetDevice::NotifyPath,
                                           m_devices[subject],
                                           text[0],
                                           text[1],
                                           text[2]);
            text += 3;
        }
    }
    m_nextExchange.Cancel();
    m_nextExchangeNs = INT64_MAX;
    if (NowNs() < m_endNs)
    {
        SynchronizeBy(news.words.at(0));
    }
}

std::vector<SixtyhopChannel::Held>
SixtyhopChannel::Release(int64_t number, int64_t first, int64_t count)
{
    Flow& flow = m_flows.at(number);
    std::vector<Held> released;
    released.reserve(count);
    for (int64_t packet = first; packet < first + count; packet++)
    {
        Held& held = flow.held.at(packet - flow.first);
        released.push_back(held);
        held.packet = nullptr;
    }
    for (; !flow.held.empty() && !flow.held.front().packet; flow.first++)
    {
        flow.held.pop_front();
    }
    return released;
}

void
SixtyhopChannel::Deliver(int64_t flow, std::vector<Held> packets)
{
    const auto from = Mac48Address::ConvertFrom(SourceOf(flow)->GetAddress());
    for (const Held& each : packets)
    {
        DestinationOf(flow)->Receive(each.packet, each.protocol, from);
    }
}

void
SixtyhopChannel::Drop(int64_t flow, std::vector<Held> packets, std::string reason)
{
    for (const Held& each : packets)
    {
        SourceOf(flow)->NotifyDrop(each.packet, reason);
    }
}

void
SixtyhopChannel::Finish()
{
    Start();
    CollectResults();
}

void
SixtyhopChannel::CollectResults()
{
    if (!m_process)
    {
        return;
    }
    Exchange();
    m_process->Send({SixtyhopMessage::FINISH});
    const SixtyhopMessage result = m_process->Receive(SixtyhopMessage::RESULT);
    m_process.reset();
    m_summary = result.GetTexts().at(0);
    for (size_t place = 0; place + RESULT_WORDS <= result.words.size(); place += RESULT_WORDS)
    {
        const int64_t* row = &result.words[place];
        const auto category = static_cast<uint8_t>(row[0] % CATEGORIES);
        const std::string ends[] = {SourceOf(row[0])->GetStation(), DestinationOf(row[0])->GetStation()};
        m_flowStats.push_back({ends[0], ends[1], category, row[1], row[2], row[3], row[4], row[5]});
    }
}

std::vector<SixtyhopChannel::FlowStats>
SixtyhopChannel::GetFlowStats()
{
    Finish();
    return m_flowStats;
}

std::string
SixtyhopChannel::GetSummary()
{
    Finish();
    return m_summary;
}

Ptr<SixtyhopNetDevice>
SixtyhopChannel::SourceOf(int64_t flow) const
{
    return m_devices.at(flow / CATEGORIES / m_devices.size());
}

Ptr<SixtyhopNetDevice>
SixtyhopChannel::DestinationOf(int64_t flow) const
{
    return m_devices.at(flow / CATEGORIES % m_devices.size());
}

void
SixtyhopChannel::DoDispose()
{
    CollectResults();
    m_hasStarted = true;
    m_devices.assign(1, nullptr);
    m_flows.clear();
    m_placement = {};
    Channel::DoDispose();
}

} // namespace ns3
