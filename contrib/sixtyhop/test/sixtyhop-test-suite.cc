// The module against a real sixtyhop, which must be on the PATH or named in SIXTYHOP_PROGRAM.

#include "ns3/constant-velocity-mobility-model.h"
#include "ns3/inet-socket-address.h"
#include "ns3/inet6-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/ipv6-address-helper.h"
#include "ns3/mobility-helper.h"
#include "ns3/simple-net-device-helper.h"
#include "ns3/simulator.h"
#include "ns3/sixtyhop-helper.h"
#include "ns3/socket.h"
#include "ns3/test.h"
#include "ns3/udp-socket-factory.h"

using namespace ns3;

namespace
{

constexpr uint16_t PORT = 9;

/** The server, c1 and c2 of the scenario `blockage`, each with a UDP socket. */
struct Network
{
    explicit Network(SixtyhopHelper helper)
        : sixtyhop(helper)
    {
        devices = sixtyhop.InstallServer(nodes.Get(0));
        devices.Add(sixtyhop.InstallStation(nodes.Get(1), "c1"));
        devices.Add(sixtyhop.InstallStation(nodes.Get(2), "c2"));
        InternetStackHelper().Install(nodes);
        addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);
        for (uint32_t host = 0; host < devices.GetN(); host++)
        {
            devices.Get(host)->TraceConnectWithoutContext("Drop", MakeCallback(&Network::OnDrop, this));
            sockets.push_back(Listen(nodes.Get(host), InetSocketAddress(Ipv4Address::GetAny(), PORT)));
        }
    }

    ~Network()
    {
        Simulator::Destroy();
    }

    Ptr<Socket> Listen(Ptr<Node> node, const Address& address)
    {
        Ptr<Socket> socket = Socket::CreateSocket(node, UdpSocketFactory::GetTypeId());
        socket->Bind(address);
        socket->SetAllowBroadcast(true);
        socket->SetRecvCallback(MakeCallback(&Network::OnPacket, this));
        return socket;
    }

    void SendAt(Time time, Ptr<Socket> socket, Address to, uint32_t bytes, uint8_t tos = 0, uint32_t count = 1)
    {
        Simulator::Schedule(time, [=] {
            for (uint32_t each = 0; each < count; each++)
            {
                Ptr<Packet> packet = Create<Packet>(bytes);
                if (tos)
                {
                    SocketIpTosTag tag;
                    tag.SetTos(tos);
                    packet->AddPacketTag(tag);
                }
                socket->SendTo(packet, 0, to);
            }
        });
    }

    Address AddressOf(uint32_t host) const
    {
        return InetSocketAddress(addresses.GetAddress(host), PORT);
    }

    void Run(Time duration)
    {
        Simulator::Stop(duration);
        Simulator::Run();
    }

    void OnPacket(Ptr<Socket> socket)
    {
        Address from;
        while (Ptr<Packet> packet = socket->RecvFrom(from))
        {
            arrivals.push_back({Simulator::Now().GetNanoSeconds(), socket->GetNode()->GetId(), packet->GetSize()});
            if (echoes)
            {
                socket->SendTo(Create<Packet>(packet->GetSize()), 0, from);
            }
        }
    }

    void OnDrop(Ptr<const Packet>, std::string reason)
    {
        drops[reason]++;
    }

    SixtyhopHelper sixtyhop;
    NodeContainer nodes{3};
    NetDeviceContainer devices;
    Ipv4InterfaceContainer addresses;
    std::vector<Ptr<Socket>> sockets;
    bool echoes{false};
    std::vector<std::tuple<int64_t, uint32_t, uint32_t>> arrivals; //!< Time in ns, node and payload
    std::map<std::string, int> drops;
};

SixtyhopHelper
Blockage(const std::string& access, Time delay = Time())
{
    SixtyhopHelper helper("blockage");
    helper.SetChannelAttribute("Duration", TimeValue(Seconds(2)));
    helper.SetChannelAttribute("Delay", TimeValue(delay));
    helper.Set("mac.access", access);
    return helper;
}

/** Packets bounce to and fro, so one that is late by a ns would change all that follows. */
class InStepTest : public TestCase
{
  public:
    InStepTest(const std::string& access, int delayUs)
        : TestCase("Exchanging every us changes nothing: " + access + ", " + std::to_string(delayUs) + " us"),
          m_access(access),
          m_delayUs(delayUs)
    {
    }

  private:
    auto Arrivals(bool isForced) const
    {
        const int durationUs = 15000;
        Network network(Blockage(m_access, MicroSeconds(m_delayUs)));
        network.echoes = true;
        network.SendAt(MicroSeconds(10), network.sockets[1], network.AddressOf(0), 1400, 0, 300);
        network.SendAt(MicroSeconds(20), network.sockets[0], network.AddressOf(2), 100);
        network.SendAt(MicroSeconds(3001), network.sockets[2], network.AddressOf(1), 700, 0xB8);
        for (int us = 0; isForced && us < durationUs; us++)
        {
            Simulator::Schedule(MicroSeconds(us), &SixtyhopChannel::Synchronize, network.sixtyhop.GetChannel());
        }
        network.Run(MicroSeconds(durationUs));
        return network.arrivals;
    }

    void DoRun() override
    {
        const auto lazy = Arrivals(false);
        NS_TEST_EXPECT_MSG_GT(lazy.size(), 600, "Too few packets bounce");
        NS_TEST_EXPECT_MSG_EQ((lazy == Arrivals(true)), true, "The arrivals differ");
    }

    std::string m_access;
    int m_delayUs;
};

class AddressingTest : public TestCase
{
  public:
    AddressingTest()
        : TestCase("Packets find other stations, networks behind the server and IPv6 addresses")
    {
    }

  private:
    void DoRun() override
    {
        Network network(Blockage("sp"));
        NodeContainer far(1);
        InternetStackHelper().Install(far);
        NetDeviceContainer wire = SimpleNetDeviceHelper().Install(NodeContainer(network.nodes.Get(0), far));
        Ipv4Address farAddress = Ipv4AddressHelper("10.9.0.0", "255.255.255.0").Assign(wire).GetAddress(1);
        Ipv4GlobalRoutingHelper::PopulateRoutingTables();
        Ptr<Socket> farSocket = network.Listen(far.Get(0), InetSocketAddress(Ipv4Address::GetAny(), PORT));
        Ipv6AddressHelper version6;
        version6.SetBase("2001:db8::", 64);
        const Inet6SocketAddress c2Address6(version6.Assign(network.devices).GetAddress(2, 1), PORT);
        network.Listen(network.nodes.Get(2), Inet6SocketAddress(Ipv6Address::GetAny(), PORT));
        Ptr<Socket> c1Socket6 = network.Listen(network.nodes.Get(1), Inet6SocketAddress(Ipv6Address::GetAny(), PORT));

        network.SendAt(Seconds(0.1), network.sockets[1], network.AddressOf(2), 101);
        network.SendAt(Seconds(0.2), network.sockets[1], InetSocketAddress(farAddress, PORT), 102);
        network.SendAt(Seconds(0.3), farSocket, network.AddressOf(2), 103);
        network.SendAt(Seconds(0.4), c1Socket6, c2Address6, 104);
        network.Run(Seconds(0.5));

        std::vector<std::pair<uint32_t, uint32_t>> arrived;
        for (const auto& [timeNs, node, bytes] : network.arrivals)
        {
            arrived.emplace_back(node, bytes);
        }
        const decltype(arrived) expected = {{2, 101}, {3, 102}, {2, 103}, {2, 104}};
        NS_TEST_EXPECT_MSG_EQ((arrived == expected), true, "A packet went astray");
    }
};

class FateTest : public TestCase
{
  public:
    FateTest()
        : TestCase("Each packet takes its DSCP's category, and arrives or is traced as dropped")
    {
    }

  private:
    void DoRun() override
    {
        SixtyhopHelper helper = Blockage("sp");
        helper.Set("client.c1.transport", "tcp");
        helper.Set("client.c1.queue_packets", "50");
        Network network(helper);
        network.SendAt(Seconds(0.01), network.sockets[1], network.AddressOf(0), 1000, 0, 80);
        // CS1, AF41 and EF.
        for (uint8_t dscp : {8, 34, 46})
        {
            network.SendAt(Seconds(0.02), network.sockets[2], network.AddressOf(0), 100, dscp << 2, dscp);
        }
        network.SendAt(Seconds(0.03), network.sockets[2], InetSocketAddress(Ipv4Address::GetBroadcast(), PORT), 1);
        network.devices.Get(2)->Send(Create<Packet>(1501), network.devices.Get(0)->GetAddress(), 0x88B5);
        network.Run(Seconds(0.3));

        const std::map<std::string, int> drops = {{"queue", 30}, {"size", 1}, {"unroutable", 1}};
        NS_TEST_EXPECT_MSG_EQ((network.drops == drops), true, "The drops are wrong");
        NS_TEST_EXPECT_MSG_EQ(network.arrivals.size(), 50 + 8 + 34 + 46, "Packets are missing");
        std::map<std::pair<std::string, int>, std::pair<int64_t, int64_t>> counts;
        for (const auto& flow : network.sixtyhop.GetChannel()->GetFlowStats())
        {
            counts[{flow.source, flow.category}] = {flow.delivered, flow.dropped};
        }
        const decltype(counts) expected =
            {{{"c1", 1}, {50, 30}}, {{"c2", 0}, {8, 0}}, {{"c2", 2}, {34, 0}}, {{"c2", 3}, {46, 0}}};
        NS_TEST_EXPECT_MSG_EQ((counts == expected), true, "sixtyhop's counts are wrong");
    }
};

class MobilityTest : public TestCase
{
  public:
    MobilityTest()
        : TestCase("A station is served while ns-3 has it in reach")
    {
    }

  private:
    void DoRun() override
    {
        NodeContainer nodes(3);
        MobilityHelper mobility;
        mobility.SetMobilityModel("ns3::ConstantVelocityMobilityModel");
        mobility.Install(nodes);
        auto station = nodes.Get(2)->GetObject<ConstantVelocityMobilityModel>();
        station->SetPosition({2, 0, 0});
        // It leaves just before sixtyhop updates the channel.
        Simulator::Schedule(MilliSeconds(49), &MobilityModel::SetPosition, station, Vector(5000, 0, 0));

        SixtyhopHelper sixtyhop;
        sixtyhop.Set("channel.update_period_ms", "10");
        sixtyhop.Set("mac.access", "cbap");
        sixtyhop.PlaceAps(nodes.Get(1));
        Ptr<NetDevice> server = sixtyhop.InstallServer(nodes.Get(0)).Get(0);
        Ptr<NetDevice> device = sixtyhop.InstallClients(nodes.Get(2)).Get(0);
        for (int ms = 0; ms < 100; ms++)
        {
            Simulator::Schedule(MicroSeconds(1000 * ms + 500),
                                [=] { device->Send(Create<Packet>(100), server->GetAddress(), 0x88B5); });
        }
        Simulator::Stop(MilliSeconds(100));
        Simulator::Run();
        const int64_t delivered = sixtyhop.GetChannel()->GetFlowStats().at(0).delivered;
        Simulator::Destroy();
        NS_TEST_EXPECT_MSG_EQ(delivered, 50, "The move did not come at the next update");
    }
};

class SixtyhopTestSuite : public TestSuite
{
  public:
    SixtyhopTestSuite()
        : TestSuite("sixtyhop")
    {
        AddTestCase(new InStepTest("cbap", 0));
        AddTestCase(new InStepTest("sp", 0));
        AddTestCase(new InStepTest("sp", 100));
        AddTestCase(new AddressingTest);
        AddTestCase(new FateTest);
        AddTestCase(new MobilityTest);
    }
} g_suite;

} // namespace
