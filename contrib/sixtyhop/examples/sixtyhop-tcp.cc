// One bulk TCP transfer between a scenario's station and the server. The other stations keep their
// simulated traffic. The last line of output is JSON, with the goodput over the second half.

#include "ns3/boolean.h"
#include "ns3/bulk-send-helper.h"
#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/packet-sink.h"
#include "ns3/simulator.h"
#include "ns3/sixtyhop-helper.h"
#include "ns3/string.h"
#include "ns3/tcp-congestion-ops.h"
#include "ns3/uinteger.h"

#include <iostream>

using namespace ns3;

constexpr uint32_t SEGMENT_BYTES = 1448;
constexpr uint16_t PORT = 5201;

/** Each value that an option is given, whole. ns-3 would cut a plain string at its first space. */
struct Texts : std::vector<std::string>
{
};

std::istream&
operator>>(std::istream& stream, Texts& texts)
{
    return std::getline(stream, texts.emplace_back());
}

std::ostream&
operator<<(std::ostream& stream, const Texts& texts)
{
    return stream << (texts.empty() ? "" : texts.back());
}

int
main(int argc, char* argv[])
{
    Texts scenario{{"single-link"}};
    Texts station{{"c1"}};
    Texts settings;
    Texts out{{""}};
    std::string tcp = "ns3::TcpCubic";
    double durationS = 1;
    uint32_t windowBytes = 1 << 20;
    bool downlink = false;

    CommandLine line(__FILE__);
    line.AddValue("scenario", "A TOML file or a bundled name", scenario);
    line.AddValue("station", "The scenario's station", station);
    line.AddValue("duration", "Simulated seconds", durationS);
    line.AddValue("tcp", "ns-3's congestion control", tcp);
    line.AddValue("window", "The send and receive buffers, in octets", windowBytes);
    line.AddValue("downlink", "Send from the server to the station", downlink);
    line.AddValue("set", "KEY=VALUE for a setting. May be repeated", settings);
    line.AddValue("out", "A folder for sixtyhop's results", out);
    line.AddValue("pcap", "ns3::SixtyhopChannel::Pcap");
    line.AddValue("force", "ns3::SixtyhopChannel::Force");
    line.Parse(argc, argv);

    TypeId congestion;
    if (!TypeId::LookupByNameFailSafe(tcp, &congestion) || !congestion.HasConstructor() ||
        !DynamicCast<TcpCongestionOps>(ObjectFactory(tcp).Create()))
    {
        SixtyhopFail("--tcp: ns-3 has no congestion control '" + tcp + "'. Use one such as ns3::TcpCubic.");
    }
    if (!(durationS >= 1e-3 && durationS <= 86400) || windowBytes < SEGMENT_BYTES)
    {
        SixtyhopFail("--duration or --window is out of range. Give 0.001 to 86400 s, and 1448 octets or more.");
    }
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(congestion));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(SEGMENT_BYTES));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(windowBytes));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(windowBytes));

    NodeContainer nodes(2);
    SixtyhopHelper sixtyhop(scenario.back());
    for (const std::string& setting : settings)
    {
        const size_t equals = setting.find('=');
        if (equals == std::string::npos)
        {
            SixtyhopFail("'" + setting + "' is not KEY=VALUE. Write --set=mac.access=cbap, for example.");
        }
        sixtyhop.Set(setting.substr(0, equals), setting.substr(equals + 1));
    }
    sixtyhop.SetChannelAttribute("Duration", TimeValue(Seconds(durationS)));
    sixtyhop.SetChannelAttribute("Out", StringValue(out.back()));
    NetDeviceContainer devices = sixtyhop.InstallServer(nodes.Get(0));
    devices.Add(sixtyhop.InstallStation(nodes.Get(1), station.back()));
    InternetStackHelper().Install(nodes);
    Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);

    const uint32_t receiver = downlink ? 1 : 0;
    const InetSocketAddress target(addresses.GetAddress(receiver), PORT);
    BulkSendHelper bulk("ns3::TcpSocketFactory", target);
    bulk.SetAttribute("SendSize", UintegerValue(SEGMENT_BYTES));
    bulk.Install(nodes.Get(1 - receiver));
    auto sink = DynamicCast<PacketSink>(
        PacketSinkHelper("ns3::TcpSocketFactory", target).Install(nodes.Get(receiver)).Get(0));

    Simulator::Stop(Seconds(durationS / 2));
    Simulator::Run();
    const uint64_t firstHalfBytes = sink->GetTotalRx();
    Simulator::Stop(Seconds(durationS) - Simulator::Now());
    Simulator::Run();
    const uint64_t bytes = sink->GetTotalRx();
    Simulator::Destroy();

    std::cout << "{\"goodput_mbps\": " << 8e-6 * (bytes - firstHalfBytes) / (durationS / 2)
              << ", \"received_bytes\": " << bytes << "}" << std::endl;
}
